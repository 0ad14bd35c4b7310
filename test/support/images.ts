/** An image with `width` and `height` in place of `size`. */
export function withSides({ size: [width, height], ...rest }) {
  return { ...rest, width, height };
}

/** A reader whose image, or each of whose images, comes `withSides`. */
export function givingSides(read) {
  return (...given) => {
    const result = read(...given);
    return result instanceof Promise ? result.then((images) => images.map(withSides)) : withSides(result);
  };
}
