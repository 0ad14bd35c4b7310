/** The OpenAPI document as one page with no scripts and no outside files. */
import { html, raw } from 'hono/html';
import type { JsonSchema, OpenApiDocument, Operation } from './openapi.ts';

type Html = ReturnType<typeof html>;

const STYLE = `
  :root { color-scheme: light dark; --muted: light-dark(#555e6b, #aab3bf); font: 15px/1.5 system-ui, sans-serif }
  html { background: Canvas; color: CanvasText } td { overflow-wrap: anywhere }
  body { max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
  section { border-top: 1px solid #8884; padding: .5rem 0 1rem }
  h2 { font: 600 1rem ui-monospace, monospace; overflow-wrap: anywhere } h2 span { color: light-dark(#1d4ed8, #93c5fd) }
  h3 { font-size: .8rem; text-transform: uppercase; color: var(--muted); margin: 1rem 0 .2rem }
  table { border-collapse: collapse; width: 100% } td { padding: .2rem 1rem .2rem 0; vertical-align: top }
  td:first-child { font-family: ui-monospace, monospace; width: 9rem }
  td:nth-child(2) { color: var(--muted); width: 30% }
  @media (max-width: 40rem) {
    tr { display: block; margin-bottom: .5rem } td { display: inline } td:last-child { display: block; padding: 0 }
  }`;

function typeOf(schema: JsonSchema): string {
  if (schema.enum) return schema.enum.join(' | ');
  if (schema.anyOf) return schema.anyOf.map(typeOf).join(' or ');
  if (schema.prefixItems) return 'pair';
  if (schema.type === 'array') return `[${typeOf((schema.items ?? {}) as JsonSchema)}]`;
  if (schema.properties) return `{${Object.keys(schema.properties).join(', ') || '…'}}`;
  if (typeof schema.additionalProperties === 'object') return `{name: ${typeOf(schema.additionalProperties)}}`;
  return String(schema.type ?? 'any');
}

/** Descriptions are Markdown, of which they use only code spans. */
function prose(text = ''): Html[] {
  return text.split('`').map((part, i) => (i % 2 ? html`<code>${part}</code>` : html`${part}`));
}

function fields(title: string, schema?: JsonSchema): Html | undefined {
  const rows = Object.entries((schema?.properties ?? {}) as Record<string, JsonSchema>).map(([name, field]) => {
    const usual = field.default === undefined ? '' : ` Default: ${JSON.stringify(field.default)}.`;
    return html`<tr><td>${name}</td><td>${typeOf(field)}</td><td>${prose(field.description)}${usual}</td></tr>`;
  });
  return rows.length > 0 ? html`<h3>${title}</h3><table>${rows}</table>` : undefined;
}

function section(method: string, path: string, { summary, description, requestBody, responses }: Operation): Html {
  return html`<section>
    <h2><span>${method.toUpperCase()}</span> ${path}</h2>
    <p>${summary}. ${prose(description)}</p>
    ${fields('Request', requestBody?.content['application/json'].schema)}
    ${fields('Answer', responses[200].content?.['application/json']?.schema)}
  </section>`;
}

export function referencePage({ info, paths }: OpenApiDocument): Html {
  const sections = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => section(method, path, operation)),
  );
  return html`<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
    <title>fieldcast HTTP API</title><style>${raw(STYLE)}</style>
    <main><h1>fieldcast HTTP API</h1>
    <p>${info.description} <a href="openapi.json">OpenAPI document</a> · <a href="./">Viewer</a></p>
    ${sections}</main></html>`;
}
