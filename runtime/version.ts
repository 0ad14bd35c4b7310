/** The package's version. A constant, because the browser cannot read package.json. */
export const VERSION = '0.1.0';
