/* Compiles the loops in the file SDOP_LOOPS once for each instruction set, and chooses at run time.
 *
 * That file names its functions NAME(f) and marks them LOOP. Callers write DISPATCH(f)(...).
 * Loops that keep several sums in registers use the type NAME(vec), which holds LANES doubles. */
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__GNUC__) && defined(__x86_64__)
#define SDOP_X86 1
#include <immintrin.h>
#endif

#ifdef __GNUC__
#define INLINE static inline __attribute__((always_inline))
#else
#define INLINE static __forceinline
#endif

static const int *sdop_level; /* see runtime.pxd */

#define LOOP static TARGET
#define NAME(f) f##_baseline
#define TARGET
#ifdef SDOP_X86
#define LANES 2
#define VMAX _mm_max_pd
typedef __m128d vec_baseline;
#elif defined(__GNUC__)
#define LANES 2
#define VMAX(a, b) ({ vec_baseline x = (a), y = (b); \
                      vec_baseline z = {x[0] > y[0] ? x[0] : y[0], x[1] > y[1] ? x[1] : y[1]}; z; })
typedef double vec_baseline __attribute__((vector_size(16), may_alias));
#else
#define LANES 1
#define VMAX(a, b) ((a) > (b) ? (a) : (b))
typedef double vec_baseline;
#endif
#include SDOP_LOOPS

#ifdef SDOP_X86
#undef NAME
#undef TARGET
#undef LANES
#undef VMAX
#define NAME(f) f##_avx2
#define TARGET __attribute__((target("avx2,fma")))
#define LANES 4
#define VMAX _mm256_max_pd
typedef __m256d vec_avx2;
#include SDOP_LOOPS

#undef NAME
#undef TARGET
#undef LANES
#undef VMAX
#define NAME(f) f##_avx512
#define TARGET __attribute__((target("avx512f,avx512dq,avx2,fma")))
#define LANES 8
#define VMAX _mm512_max_pd
typedef __m512d vec_avx512;
#include SDOP_LOOPS

#define DISPATCH(f) (*sdop_level == 2 ? f##_avx512 : *sdop_level == 1 ? f##_avx2 : f##_baseline)
#else
#define DISPATCH(f) f##_baseline
#endif
