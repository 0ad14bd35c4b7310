/** Prometheus metrics, in its text format. Labels are route patterns and statuses, so their number is bounded. */
import type { Service } from './service.ts';

const BUCKETS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 5, 30, Number.POSITIVE_INFINITY];

function family(name: string, type: string, help: string, samples: [suffix: string, value: number][]): string {
  const lines = samples.map(([suffix, value]) => `fieldcast_${name}${suffix} ${value}\n`);
  return `# HELP fieldcast_${name} ${help}\n# TYPE fieldcast_${name} ${type}\n${lines.join('')}`;
}

export class Metrics {
  readonly #counts = new Map<string, number>();
  readonly #durations = new Map<string, { buckets: number[]; sum: number }>();

  record(route: string, status: number, seconds: number): void {
    const labels = `{route="${route}",status="${status}"}`;
    this.#counts.set(labels, (this.#counts.get(labels) ?? 0) + 1);
    const duration = this.#durations.get(route) ?? { buckets: BUCKETS.map(() => 0), sum: 0 };
    for (const [i, bound] of BUCKETS.entries()) if (seconds <= bound) duration.buckets[i]++;
    duration.sum += seconds;
    this.#durations.set(route, duration);
  }

  text({ pools, catalogue }: Service): string {
    const durations = [...this.#durations].flatMap(([route, { buckets, sum }]): [string, number][] => [
      ...BUCKETS.map((bound, i): [string, number] => [
        `_bucket{route="${route}",le="${Number.isFinite(bound) ? bound : '+Inf'}"}`,
        buckets[i],
      ]),
      [`_sum{route="${route}"}`, sum],
      [`_count{route="${route}"}`, buckets[BUCKETS.length - 1]],
    ]);
    const perPool = (key: 'waiting' | 'ready' | 'restarts'): [string, number][] =>
      Object.entries(pools).map(([name, pool]) => [`{pool="${name}"}`, pool[key]]);
    return [
      family('requests_total', 'counter', 'Requests answered.', [...this.#counts]),
      family('request_duration_seconds', 'histogram', 'From arrival to answer.', durations),
      family('queue_length', 'gauge', 'Requests waiting for a worker.', perPool('waiting')),
      family('workers', 'gauge', 'Workers that are running.', perPool('ready')),
      family('worker_restarts_total', 'counter', 'Workers that were replaced.', perPool('restarts')),
      family('models', 'gauge', 'Models on offer.', [['', catalogue.size]]),
      family('resident_bytes', 'gauge', "The main process's memory.", [['', process.memoryUsage.rss()]]),
    ].join('');
  }
}
