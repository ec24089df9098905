#include "kernels/harmonics.hpp"

#include "kernels/quad.hpp"

namespace meap::kernels::MEAP_ISA {
namespace {

using Offset = std::ptrdiff_t;

// Multiplies the four numbers of a quad by j^quarter_turns and by a real factor each.
class Phase {
 public:
  MEAP_INLINE Phase(int quarter_turns, Quad weights) : imaginary_(quarter_turns & 1) {
    const double sign = quarter_turns & 2 ? -1 : 1;
    weights_ = broadcast_pair(imaginary_ ? -sign : sign, sign) * weights;
  }
  MEAP_INLINE Quad operator()(Quad a) const { return weights_ * (imaginary_ ? swap_pairs(a) : a); }

 private:
  Quad weights_;
  bool imaginary_;
};

// The place of the electric (l, 0), in doubles.
MEAP_INLINE Offset centre(int l) { return 2 * (Offset{l} * (l + 1) - 1); }
MEAP_INLINE Offset magnetic_offset(int degree) { return 2 * Offset{degree} * (degree + 2); }

// Four neighbouring orders share the cache lines of the coefficients, which lie too unevenly for
// the processor to look ahead. So each asks for a quarter of what the next four will need: this
// far from the centre of each degree.
MEAP_INLINE Offset next_orders(int m, Offset magnetic) {
  return (m & 1) * magnetic + (m & 2 ? -2 : 2) * ((m | 3) + 4);
}

// The factor j^(l + 1) at the lowest degree; order 0 also has the j of the derivative.
MEAP_INLINE int first_turns(const Order& order) { return order.m > 0 ? order.m + 1 : 3; }

// m P / sin(theta) takes electric modes to the phi component, and magnetic ones to theta.
MEAP_INLINE Quad crossing(int m) { return factors(-m, m, m, -m); }

// The modes of one order, a degree at a time from the lowest.
template <class Value>
class Modes {
 public:
  MEAP_INLINE Modes(const Order& order, Value* coefficients)
      : l_(order.m > 0 ? order.m : 1),
        degree_(order.degree),
        magnetic_(magnetic_offset(order.degree)),
        minus_(-4 * order.m),
        ahead_(next_orders(order.m, magnetic_) - 2 * order.m),
        plus_(centre(l_) + 2 * order.m),
        coefficients_(coefficients) {}

  MEAP_INLINE bool ended() const { return l_ > degree_; }

  MEAP_INLINE Quad read() {
    if (ended()) return {};
    const double* plus = advance();
    return gather(plus, plus + magnetic_, plus + minus_, plus + minus_ + magnetic_);
  }

  MEAP_INLINE void write(Quad modes) {
    double* plus = advance();
    scatter(modes, plus, plus + magnetic_, plus + minus_, plus + minus_ + magnetic_);
  }

 private:
  MEAP_INLINE Value* advance() {
    Value* plus = coefficients_ + plus_;
    prefetch(plus + ahead_);
    plus_ += 4 * ++l_;
    return plus;
  }

  Offset l_, degree_, magnetic_, minus_, ahead_, plus_;
  Value* coefficients_;
};

// Q(l) of even parity is c(l + 1) p(k) + c(l) p(k - 1), and that of odd parity is x p(k).
// `next` gives the coefficient of each Q(l) in turn, without its phase.
template <class Next>
MEAP_INLINE void write_series(const Order& order, Next next, double* series) {
  // P(l, -m) = (-1)^m P(l, m), and order 0 counts only once.
  const double mirror = order.m == 0 ? 0 : order.m % 2 ? -1 : 1;
  const Quad signs = factors(1, -1, mirror, -mirror);
  const Phase even(first_turns(order), signs), odd(first_turns(order) + 1, signs);
  const int steps = order.recursion.steps;
  const double *c = order.c, *norms = order.norms;
  Quad here = next();
  for (int k = 0; k < steps; ++k, series += kRow, c += 2) {
    const Vec norm = broadcast(norms[k]);
    store(series + 8, odd(norm * next()));
    const Quad above = next();
    store(series, even((norm * broadcast(c[1])) * here - (norm * broadcast(c[2])) * above));
    here = above;
  }
}

void expand(const Order& order, const double* coefficients, double* series) {
  Modes<const double> modes(order, coefficients);
  if (order.m == 0) return write_series(order, [&] { return modes.read(); }, series);
  const Quad cross = crossing(order.m);
  const double* c = order.c;
  const DegreeFactors *at = order.degrees + order.m, *last = order.degrees + order.degree;
  Quad from_below{}, here = modes.read();
  const auto next = [&]() MEAP_INLINE_LAMBDA {
    const Quad carried = from_below;
    from_below = {};
    if (at > last) return carried;
    const Quad above = modes.read();
    const Vec link = broadcast(*++c);
    const Quad term = carried + cross * (at->norm * swap_neighbours(here)) +
                      (link * broadcast(at[1].lower)) * above;
    from_below = (link * broadcast(at->raise)) * here;
    here = above;
    ++at;
    return term;
  };
  write_series(order, next, series);
}

// The transpose or adjoint of `write_series`. Calls take(term, whether it is the first) for each.
template <class Take>
MEAP_INLINE void read_series(const Order& order, const double* series, bool adjoint, Take take) {
  const double mirror = order.m % 2 ? -1 : 1;
  const Quad signs = factors(1, -1, mirror, -mirror);
  const int sense = adjoint ? 3 : 1;
  const Phase even(sense * first_turns(order), signs), odd(sense * (first_turns(order) + 1), signs);
  const int steps = order.recursion.steps;
  const double *c = order.c, *norms = order.norms;
  Quad below{};
  for (int k = 0; k < steps; ++k, series += kRow, c += 2) {
    const Quad here = even(norms[k] * load_quad(series));
    take(c[1] * here - c[0] * below, k == 0);
    take(odd(norms[k] * load_quad(series + 8)), false);
    below = here;
  }
}

void contract(const Order& order, const double* series, bool adjoint, double* coefficients) {
  Modes<double> modes(order, coefficients);
  if (order.m == 0) {
    return read_series(order, series, adjoint, [&](Quad term, bool) {
      if (!modes.ended()) modes.write(term);
    });
  }
  const Quad cross = crossing(order.m);
  const double* c = order.c;
  const DegreeFactors* at = order.degrees + order.m;
  Quad from_below{}, here{};
  // The modes of a degree are known once the term above them is.
  const auto take = [&](Quad above, bool first) MEAP_INLINE_LAMBDA {
    if (!first && !modes.ended()) {
      const Vec link = broadcast(*++c);
      modes.write(at->lower * from_below - cross * (at->norm * swap_neighbours(here)) +
                  (link * broadcast(at->raise)) * above);
      from_below = link * here;
      ++at;
    }
    here = above;
  };
  read_series(order, series, adjoint, take);
}

// The first two numbers times exp(j phi), and the last two times exp(-j phi).
MEAP_INLINE Quad turned(Quad a, const double* turn) {
  return turn[0] * a + (turn[1] * make_quad(-1, 1, -1, 1, 1, -1, 1, -1)) * swap_pairs(a);
}

void fold(const Bearings& bearings, const double* values, double* totals) {
  const auto [count, cos_theta, turn] = bearings;
  for (int i = 0; i < count; ++i, values += kRow, totals += 8) {
    store(totals, turned(load_quad(totals), turn + 2 * i) +
                      (load_quad(values) + cos_theta[i] * load_quad(values + 8)));
  }
}

void unfold(const Bearings& bearings, double* gains, double* values) {
  const auto [count, cos_theta, turn] = bearings;
  for (int i = 0; i < count; ++i, values += kRow, gains += 8) {
    const Quad gain = load_quad(gains);
    store(values, gain);
    store(values + 8, cos_theta[i] * gain);
    store(gains, turned(gain, turn + 2 * i));
  }
}

}  // namespace

extern const HarmonicKernels harmonics{expand, contract, fold, unfold};

}  // namespace meap::kernels::MEAP_ISA
