// Just enough XML for workbooks, VTI and OME, in one pass. Entities declared by the file are never expanded.

export interface XmlEvent {
  kind: 'open' | 'close';
  /** Without its namespace prefix. */
  tag: string;
  /** An attribute of an opening tag, by its name without prefix. */
  attribute(name: string): string | undefined;
  /** The text just before this tag, which for a closing tag is the element's own. */
  text: string;
}

const entities: Record<string, string> = { lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" };

function unescapeXml(text: string): string {
  return text.replace(/&(?:(lt|gt|amp|quot|apos)|#(x[\da-fA-F]{1,5}|\d{1,6}));/g, (_, named?: string, code?: string) =>
    named ? entities[named] : String.fromCodePoint(Number(`0${code}`)),
  );
}

function attributeOf(attributes: string, name: string): string | undefined {
  for (const [, key, double, single] of attributes.matchAll(/\s(?:\w+:)?(\w+)\s*=\s*(?:"([^"]*)"|'([^']*)')/g)) {
    if (key === name) return unescapeXml(double ?? single);
  }
  return undefined;
}

export function* xmlEvents(xml: string): Generator<XmlEvent> {
  let end = 0;
  for (const match of xml.matchAll(/<(\/?)(?:\w+:)?(\w+)(?!\w)([^<>]*)>/g)) {
    const [whole, slash, tag, attributes] = match;
    const text = match.index > end ? unescapeXml(xml.slice(end, match.index)) : '';
    end = match.index + whole.length;
    const attribute = (name: string): string | undefined => attributeOf(attributes, name);
    yield { kind: slash ? 'close' : 'open', tag, attribute, text };
    if (attributes.endsWith('/')) yield { kind: 'close', tag, attribute, text: '' };
  }
}

/** The opening tags of that name. */
export function elements(xml: string, name: string): XmlEvent[] {
  const found: XmlEvent[] = [];
  for (const event of xmlEvents(xml)) if (event.kind === 'open' && event.tag === name) found.push(event);
  return found;
}
