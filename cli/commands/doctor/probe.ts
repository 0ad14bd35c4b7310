/** The process that runs one check, and tells its parent the outcome. */

import { causeOf } from '../../../runtime/node/backend.ts';
import { disableTelemetry } from '../../../runtime/node/native.ts';
import { checks } from './checks.ts';

disableTelemetry();
const check = checks[process.argv[2]];
const outcome = await check.run().then(
  (detail) => ({ works: true, detail }),
  (error) => ({ works: false, detail: causeOf(error), remedy: check.remedy() }),
);
process.send?.(outcome, () => process.exit());
