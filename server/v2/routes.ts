/** The Open Inference Protocol (KServe v2) as Triton speaks it. Its health routes are in app.ts. */
import { type Context, Hono } from 'hono';
import { product } from '../../formats/array.ts';
import { rangeWarnings, settingsRow } from '../../runtime/model/settings.ts';
import { VERSION } from '../../runtime/version.ts';
import { type Env, readBody } from '../body.ts';
import type { Model } from '../catalogue.ts';
import { HttpError } from '../errors.ts';
import { answer, checkAnswerSize, checkInTrainedRange, checkIsField, type Service, taskOf } from '../service.ts';
import { inputsOf, parseInference, rowsOf } from './request.ts';

function tensorsOf(model: Model): Record<'inputs' | 'outputs', { name: string; datatype: string; shape: number[] }[]> {
  return {
    inputs: Object.entries(inputsOf(model)).map(([name, width]) => ({ name, datatype: 'FP32', shape: [-1, width] })),
    outputs: model.outputs.map((name) => ({ name, datatype: 'FP32', shape: [-1, -1, model.card.channels] })),
  };
}

export function v2Routes(service: Service): Hono<Env> {
  const app = new Hono<Env>();
  const paths = (suffix: string): string[] => [`/models/:model${suffix}`, `/models/:model/versions/:version${suffix}`];

  /** Clients often ask for version 1 out of habit, so that always means the present one. */
  function findModel(c: Context<Env>): Model {
    const model = checkIsField(service.catalogue.get(c.req.param('model') ?? ''));
    const version = c.req.param('version') ?? '1';
    if (version === '1' || version === model.version) return model;
    throw new HttpError(404, `The model "${model.name}" has no version "${version}": it is at ${model.version}.`);
  }

  app.get('/', (c) =>
    c.json({ name: 'fieldcast', version: VERSION, extensions: ['binary_tensor_data', 'model_configuration'] }),
  );
  app.post('/repository/index', (c) =>
    c.json(
      service.catalogue
        .list()
        .filter(({ card }) => card.kind !== 'burst')
        .map(({ name, version }) => ({ name, version, state: 'READY' })),
    ),
  );
  app.on('GET', paths('/ready'), (c) => c.json({ name: findModel(c).name, ready: true }));
  app.on('GET', paths(''), (c) => {
    const model = findModel(c);
    return c.json({ name: model.name, versions: [model.version], platform: 'onnx_onnxv1', ...tensorsOf(model) });
  });
  app.on('GET', paths('/config'), (c) => {
    const model = findModel(c);
    const [input, output] = Object.values(tensorsOf(model)).map((tensors) =>
      tensors.map(({ name, shape }) => ({ name, data_type: 'TYPE_FP32', dims: shape })),
    );
    return c.json({ name: model.name, platform: 'onnxruntime_onnx', max_batch_size: 0, input, output });
  });

  app.on('POST', paths('/infer'), async (c) => {
    const body = await readBody(c);
    const model = findModel(c);
    const { card } = model;
    const request = await parseInference(model, body, c.req.header('Inference-Header-Content-Length'));
    const batch = request.params?.shape[0] ?? 1;
    const values = batch * (request.coords?.shape[0] ?? product(card.grid)) * card.channels;
    const isJson = request.outputs.some(({ isBinary }) => !isBinary);
    checkAnswerSize(batch, values, isJson);
    checkInTrainedRange(service, undefined, () => rangeWarnings(card, rowsOf(request, settingsRow(card))));
    return answer(c, service, taskOf(model, { kind: 'infer', request }), values);
  });
  return app;
}
