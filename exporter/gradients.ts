/** Some of tfjs's gradients, mended for every backend. They hold only inside `onBackend`. */
import * as tf from '@tensorflow/tfjs';

const gather = tf.getGradient('GatherV2');

export const mendedGradients: tf.GradConfig[] = [
  // tfjs's throws when there is only one piece, as with one setting or one axis.
  { kernelName: 'SplitV', gradFunc: (dy, _, { axis }) => ({ x: () => tf.concat([dy].flat(), axis as number) }) },
  // tfjs's throws when the indices were computed from something that is being trained.
  {
    ...gather,
    gradFunc: (dy, saved, attrs) => ({ ...gather.gradFunc(dy, saved, attrs), indices: () => tf.zeros(saved[1].shape) }),
  },
  // tfjs's masks out negative ids, which the traced kernel does not take, at thrice the cost; and it throws like gather's.
  {
    kernelName: 'UnsortedSegmentSum',
    inputsToSave: ['segmentIds'],
    gradFunc: (dy, [ids]) => ({ x: () => tf.gather(dy as tf.Tensor, ids), segmentIds: () => tf.zeros(ids.shape) }),
  },
];
