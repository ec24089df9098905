#include "kernels/rings.hpp"

#include "kernels/butterfly.hpp"
#include "kernels/legendre.hpp"
#include "kernels/quad.hpp"
#include "kernels/simd_pairs.hpp"

namespace meap::kernels::MEAP_ISA {
namespace {

// `source` reads vector p of the inputs i, i + blocks, ..., which belong in the quads from `slot`.
// One p at a time keeps fewer lines in each set of the cache.
template <int kRadix, class Source>
MEAP_INLINE void first_pass(const RingShape& shape, const Source& source, double* quads,
                            Lookahead& ahead) {
  const int blocks = shape.size / kRadix;
  for (int p = 0; p < kParts; ++p) {
    for (int i = 0; i < blocks; ++i) {
      fetch<(kRadix + kParts - 1) / kParts>(ahead);
      const int slot = shape.slots[i];
      Vec x[kRadix];
      source(i, blocks, slot, p, x);
      butterfly<kRadix>(x, nullptr);
      double* to = opaque(quads + kQuad * slot + p * kWidth);
      MEAP_UNROLL
      for (int q = 0; q < kRadix; ++q) store(to + q * kQuad, x[output_place(kRadix, q)]);
    }
  }
}

struct Spectrum {
  const double* rows;
  const int* terms;

  template <int kRadix>
  MEAP_INLINE void operator()(int, int, int slot, int p, Vec (&x)[kRadix]) const {
    const int* term = opaque(terms + slot);
    const double* from = rows + p * kWidth / 4 * kQuad + p * kWidth % 4;
    MEAP_UNROLL
    for (int q = 0; q < kRadix; ++q) {
      const double* half = from + term[q];
      // Only the widest vector holds both the even and the odd part.
      if constexpr (kWidth == kQuad) {
        x[q] = load_halves(half, half + kQuad).part[0];
      } else {
        x[q] = load(half);
      }
    }
  }
};

struct Field {
  const double* const* rings;

  template <int kRadix>
  MEAP_INLINE void operator()(int i, int blocks, int, int p, Vec (&x)[kRadix]) const {
    const double* const* ring = rings + p * kWidth / 2;
    std::ptrdiff_t apart[kWidth / 2];
    MEAP_UNROLL
    for (int r = 0; r < kWidth / 2; ++r) apart[r] = ring[r] - ring[0];
    const double* from = ring[0] + 2 * i;
    MEAP_UNROLL
    for (int q = 0; q < kRadix; ++q) {
      if (q > 0) from = opaque(from + 2 * blocks);
      x[q] = load_pairs(from, apart);
    }
  }
};

template <class Source>
MEAP_INLINE void begin(const RingShape& shape, Source source, double* quads, Lookahead& ahead) {
  if (shape.radix == 16) return first_pass<16>(shape, source, quads, ahead);
  if (shape.radix == 8) return first_pass<8>(shape, source, quads, ahead);
  first_pass<1>(shape, source, quads, ahead);
}

void load_spectrum(const RingShape& shape, const double* spectrum, double* quads,
                   Lookahead& ahead) {
  begin(shape, Spectrum{spectrum, shape.terms}, quads, ahead);
}

void store_field(const RingShape& shape, const double* quads, double cos_theta,
                 double* const* field) {
  const int size = shape.size;
  double* const to[] = {field[0], field[1], field[2], field[3]};
  int i = 0;
  for (; i + 4 <= size; i += 4, quads += 4 * kQuad) {
    const auto along_ring = [&](int number) {
      const double* from = quads + 2 * number;
      return gather(from, from + kQuad, from + 2 * kQuad, from + 3 * kQuad);
    };
    MEAP_UNROLL
    for (int component = 0; component < 2; ++component) {
      const Quad even = along_ring(component), odd = cos_theta * along_ring(component + 2);
      store(to[component] + 2 * i, even + odd);
      store(to[component + 2] + 2 * i, even - odd);
    }
  }
  for (; i < size; ++i, quads += kQuad) {
    const Quad parts = load_quad(quads);
    scatter(first_halves(parts, parts) +
                factors(cos_theta, cos_theta, -cos_theta, -cos_theta) * second_halves(parts, parts),
            to[0] + 2 * i, to[1] + 2 * i, to[2] + 2 * i, to[3] + 2 * i);
  }
}

void load_field(const RingShape& shape, const double* const* field, double* quads,
                Lookahead& ahead) {
  begin(shape, Field{field}, quads, ahead);
}

void store_spectrum(const RingShape& shape, int orders, const double* quads, double even,
                    double odd, double* spectrum) {
  const int size = shape.size;
  for (int m = 0; m < orders; ++m, spectrum += kRow) {
    const Quad plus = load_quad(quads + kQuad * m);
    const Quad minus = load_quad(quads + kQuad * (m > 0 ? size - m : 0));
    const Quad north = first_halves(plus, minus), south = second_halves(plus, minus);
    store(spectrum, even * (north + south));
    store(spectrum + kQuad, odd * (north - south));
  }
}

}  // namespace

extern const RingKernels rings{load_spectrum, store_field, load_field, store_spectrum};

}  // namespace meap::kernels::MEAP_ISA
