/** The process that runs one check, and tells its parent the outcome. */

import { messageOf } from '../../../formats/errors.ts';
import { disableTelemetry } from '../../../runtime/node/backend.ts';
import { checks } from './checks.ts';

disableTelemetry();
const outcome = await checks[process.argv[2]].run().then(
  (detail) => ({ works: true, detail }),
  (error) => ({ works: false, detail: messageOf(error).trim().split('\n')[0] }),
);
process.send?.(outcome, () => process.exit());
