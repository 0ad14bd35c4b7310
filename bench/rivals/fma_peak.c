/* The float32 GFLOPS of one core on fused multiply-adds alone, at the widest vectors that it has. */
#include <stdio.h>
#include <time.h>

#ifdef __AVX512F__
#define BYTES 64
#elif defined(__AVX__)
#define BYTES 32
#else
#define BYTES 16
#endif
#define CHAINS 12 /* enough independent sums to hide the latency */
#define ROUNDS 300000000L

typedef float vector __attribute__((vector_size(BYTES)));

int main(int count, char **arguments) {
  vector sums[CHAINS], factor = (vector){0} + 0.5f / count, term = (vector){0} + (float)count;
  for (int i = 0; i < CHAINS; i++) sums[i] = term * (float)i;
  struct timespec start, end;
  clock_gettime(CLOCK_MONOTONIC, &start);
  for (long round = 0; round < ROUNDS; round++) {
#pragma GCC unroll 12
    for (int i = 0; i < CHAINS; i++) sums[i] = sums[i] * factor + term;
  }
  clock_gettime(CLOCK_MONOTONIC, &end);
  float total = 0;
  for (int i = 0; i < CHAINS; i++)
    for (int lane = 0; lane < BYTES / 4; lane++) total += sums[i][lane];
  double nanoseconds = 1e9 * (end.tv_sec - start.tv_sec) + (end.tv_nsec - start.tv_nsec);
  printf("%f\n", 2.0 * CHAINS * (BYTES / 4) * ROUNDS / nanoseconds);
  return total == 0; /* uses the sums, so that they are computed */
}
