// What the generated source is written in: vectors of LANES floats, their arithmetic, and the way in from Node.
// It includes no header, so a bare compiler is enough. Strides and counts are constants wherever these are inlined.

#define INLINE static inline __attribute__((always_inline))
#define STEP static __attribute__((noinline)) void
#define INFINITE __builtin_inff()
#define NOT_A_NUMBER __builtin_nanf("")

typedef float vf __attribute__((vector_size(4 * LANES)));
typedef int vi __attribute__((vector_size(4 * LANES)));
typedef unsigned vu __attribute__((vector_size(4 * LANES)));
typedef float unaligned __attribute__((vector_size(4 * LANES), aligned(4)));

INLINE vf splat(float x) { return x - (vf){0}; }
INLINE vf choose(vi mask, vf yes, vf no) { return (vf)((mask & (vi)yes) | (~mask & (vi)no)); }

// Memory. Only the first `count` lanes are read or written.

// Lanes are set through an array, since a compiler may otherwise rebuild the whole vector for each.
#define LANE_BY_LANE(count, result) \
  ({ union { vf all; float lane[LANES]; } u = {{0}}; for (int i = 0; i < count; i++) u.lane[i] = result; u.all; })

static __attribute__((noinline)) vf load_apart(const float *p, long stride, int count) {
  return LANE_BY_LANE(count, p[i * stride]);
}

// Copies, or adds, `count` floats that lie any distance apart.
static __attribute__((noinline)) void move(float *to, long step, const float *from, long stride, int count, int adds) {
  for (int i = 0; i < count; i++, to += step, from += stride) *to = adds ? *to + *from : *from;
}

// A load has to wait for a masked store nearby, so counts that fill a smaller vector do without a mask.
INLINE vf load(const float *p, long stride, int count) {
  vf x;
  if (stride == 0 || count == 1) return splat(*p);
  if (stride != 1) return load_apart(p, stride, count);
  if (count == LANES) return *(const unaligned *)p;
#if LANES == 16
  if (count == 8) __asm__("vmovups %1, %t0" : "=x"(x) : "m"(*(const float(*)[8])p));
  else if (count == 4) __asm__("vmovups %1, %x0" : "=x"(x) : "m"(*(const float(*)[4])p));
  else x = __builtin_ia32_loadups512_mask(p, (vf){0}, (1 << count) - 1);
#elif LANES == 8
  x = __builtin_ia32_maskloadps256((const vf *)p, (vi){0, 1, 2, 3, 4, 5, 6, 7} < count);
#else
  x = (vf){p[0], p[1], count > 2 ? p[2] : 0};
#endif
  return x;
}

INLINE void store(float *p, long stride, int count, vf x) {
  if (count == 1) *p = x[0];
  else if (stride != 1) move(p, stride, (const float *)(vf[]){x}, 1, count, 0);
  else if (count == LANES) *(unaligned *)p = x;
#if LANES == 16
  else if (count == 8) __asm__("vmovups %t1, %0" : "=m"(*(float(*)[8])p) : "x"(x));
  else if (count == 4) __asm__("vmovups %x1, %0" : "=m"(*(float(*)[4])p) : "x"(x));
  else __builtin_ia32_storeups512_mask(p, x, (1 << count) - 1);
#else
  else __builtin_memcpy(p, (vf[]){x}, 4 * count);
#endif
}

// An index never leads outside its table. One that would is reported, unless it is the NaN of a diverged run.
INLINE long row(float index, long rows, float *fault) {
  if (__builtin_expect(index >= 0 && index < rows, 1)) return (long)index;
  if (index < 0 && index >= -rows) return (long)index + rows;
  if (index == index) *fault = 1;
  return 0;
}

INLINE vf gather(const float *p, long stride, int count,
                 const float *index, long step, long rows, long size, float *fault) {
  if (step == 0) return load(p + size * row(*index, rows, fault), stride, count);
  return LANE_BY_LANE(count, p[i * stride + size * row(index[i * step], rows, fault)]);
}

INLINE void scatter(float *p, long stride, int count, vf x,
                    const float *index, long step, long rows, long size, float *fault) {
  if (step == 0) {
    p += size * row(*index, rows, fault);
    store(p, stride, count, load(p, stride, count) + x);
  } else {
    for (int i = 0; i < count; i++) p[i * stride + size * row(index[i * step], rows, fault)] += x[i];
  }
}

// Reductions.

static const int LANE_NUMBERS[16] __attribute__((aligned(64))) = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
#define LANE (*(const vi *)LANE_NUMBERS)

INLINE vf first(int count, vf x, vf others) { return count == LANES ? x : choose(LANE < count, x, others); }

INLINE vf swapped(vf x, int distance) {
#ifdef __clang__
  vf y;
  for (int i = 0; i < LANES; i++) y[i] = x[i ^ distance];
  return y;
#else
  return __builtin_shuffle(x, LANE ^ distance);
#endif
}

#define FOLD(combine, x, distance) if (distance < LANES) x = combine(x, swapped(x, distance))
#define ACROSS(combine, x) FOLD(combine, x, 8); FOLD(combine, x, 4); FOLD(combine, x, 2); FOLD(combine, x, 1)

// Arithmetic. Truth is 1 or 0. A NaN stays one, through max, min and relu too, so that divergence shows.

#define UNARY(name, result) INLINE vf v_##name(vf x) { return result; }
#define BINARY(name, result) INLINE vf v_##name(vf x, vf y) { return result; }
#define TRUTH(mask) (vf)((mask) & (vi)splat(1))
// Adding this rounds to a whole number, which then stands in the low bits.
#define ROUNDER 12582912.f

BINARY(add, x + y)
BINARY(sub, x - y)
BINARY(mul, x * y)
BINARY(div, x / y)
BINARY(max, choose((x > y) | (x != x), x, y))
BINARY(min, choose((x < y) | (x != x), x, y))
BINARY(equal, TRUTH(x == y))
BINARY(greater, TRUTH(x > y))
BINARY(greaterorequal, TRUTH(x >= y))
BINARY(less, TRUTH(x < y))
BINARY(lessorequal, TRUTH(x <= y))
BINARY(leaky, choose(x < 0, x * y, x))
BINARY(pow, LANE_BY_LANE(LANES, __builtin_powf(x[i], y[i])))
UNARY(neg, -x)
UNARY(not, TRUTH(x == 0))
UNARY(abs, (vf)((vi)x & 0x7fffffff))
UNARY(relu, (vf)(~(x < 0) & (vi)x))
UNARY(erf, LANE_BY_LANE(LANES, __builtin_erff(x[i])))
UNARY(trunc, choose(v_abs(x) < 8388608.f, __builtin_convertvector(__builtin_convertvector(x, vi), vf), x))
UNARY(floor, v_trunc(x) - TRUTH(v_trunc(x) > x))
UNARY(ceil, -v_floor(-x))

INLINE vf v_where(vf condition, vf yes, vf no) { return choose(condition != 0, yes, no); }

INLINE vf v_sqrt(vf x) {
#if LANES > 4
  __asm__("vsqrtps %0, %0" : "+v"(x));
  return x;
#else
  return LANE_BY_LANE(LANES, __builtin_sqrtf(x[i]));
#endif
}

// sin(x - turns * pi), negated where the lowest bit of `odd` is set. Pi comes in parts whose products are exact.
INLINE vf sine_from(vf x, vf turns, vf odd) {
#if defined __FMA__ || defined __ARM_FEATURE_FMA
  vf r = x - turns * 3.14159274f + turns * 8.74227766e-8f;
#else
  vf r = x - turns * 3.140625f - turns * 9.67025757e-4f - turns * 6.27711415e-7f - turns * 1.21542013e-10f;
#endif
  vf q = r * r;
  vf y = (((2.60831598e-6f * q - 1.98106907e-4f) * q + 8.33307859e-3f) * q - 1.66666597e-1f) * q * r + r;
  return (vf)((vu)y ^ ((vu)odd << 31));
}

INLINE vf v_sin(vf x) {
  vf rounded = x * 0.318309886f + ROUNDER;
  return sine_from(x, rounded - ROUNDER, rounded);
}

INLINE vf v_cos(vf x) {
  vf rounded = x * 0.318309886f + 0.5f + ROUNDER;
  return sine_from(x, rounded - ROUNDER - 0.5f, rounded);
}

// exp(r) - 1 by its series, for |r| up to log(2) / 2.
INLINE vf growth(vf r) {
  return (((((r * (1.f / 5040) + 1.f / 720) * r + 1.f / 120) * r + 1.f / 24) * r + 1.f / 6) * r + 0.5f) * r * r + r;
}

INLINE vf v_exp(vf x) {
  x = choose(x > 89.f, splat(89), choose(x < -104.f, splat(-104), x));
  vf rounded = x * 1.44269504f + ROUNDER;
  vf n = rounded - ROUNDER;
  vi power = (vi)rounded - (vi)splat(ROUNDER);
  // Two factors, since 2^n alone may be out of range where the result is not.
  vf half = (vf)((vu)((power >> 1) + 127) << 23);
  vf rest = (vf)((vu)(power - (power >> 1) + 127) << 23);
  return (growth(x - n * 0.693359375f + n * 2.12194440e-4f) + 1.f) * half * rest;
}

// x = 2^n m with m within a factor of sqrt(2) of 1, and log(m) = 2 atanh((m - 1) / (m + 1)).
INLINE vf v_log(vf x) {
  vi n = (vi)((vu)x - (vu)splat(0.707106781f)) >> 23;
  vf m = (vf)((vu)x - ((vu)n << 23));
  vf s = (m - 1.f) / (m + 1.f);
  vf q = s * s;
  vf y = (((q * (2.f / 9) + 2.f / 7) * q + 2.f / 5) * q + 2.f / 3) * q * s + 2.f * s;
  y += __builtin_convertvector(n, vf) * 0.693147181f;
  return choose((x > 0) & (x < INFINITE), y, choose(x == 0, splat(-INFINITE), choose(x < 0, splat(NOT_A_NUMBER), x)));
}

UNARY(sigmoid, 1.f / (1.f + v_exp(-x)))

INLINE vf v_tanh(vf x) {
  vf twice = v_min(2.f * v_abs(x), splat(40));
  vf grown = choose(twice < 0.34f, growth(twice), v_exp(twice) - 1.f);
  return (vf)((vu)(grown / (grown + 2.f)) | ((vu)x & 0x80000000u));
}

// Node-API, whose binary interface is stable. The module is one function, of a list of Float32Arrays.

typedef void *handle;
typedef __SIZE_TYPE__ size;
int napi_get_cb_info(handle env, handle info, size *count, handle *values, handle *self, void **data);
int napi_get_typedarray_info(handle env, handle array, int *type, size *length, void **data,
                             handle *buffer, size *offset);
int napi_create_function(handle env, const char *name, size length, handle (*call)(handle, handle),
                         void *data, handle *result);

static void run(float **arrays);

static handle call(handle env, handle info) {
  size count = ARRAYS;
  handle values[ARRAYS];
  float *arrays[ARRAYS];
  napi_get_cb_info(env, info, &count, values, 0, 0);
  for (int i = 0; i < ARRAYS; i++) napi_get_typedarray_info(env, values[i], 0, 0, (void **)&arrays[i], 0, 0);
  float *scratch = arrays[0];
  arrays[0] = (float *)(((size)scratch + 63) & ~(size)63);
  *arrays[0] = 0;
#ifdef __SSE2__
  // Numbers below 1e-38 count as zero meanwhile, since some processors take a hundred times longer over them.
  unsigned mode = __builtin_ia32_stmxcsr();
  __builtin_ia32_ldmxcsr(mode | 0x8040);
  run(arrays);
  __builtin_ia32_ldmxcsr(mode);
#else
  run(arrays);
#endif
  *scratch = *arrays[0];
  return 0;
}

handle napi_register_module_v1(handle env, handle exports) {
  handle function = 0;
  napi_create_function(env, "run", 3, call, 0, &function);
  return function;
}
