// The generated C, with each float and double replaced by a number that counts its operations.
#include <float.h>
#include <limits.h>
#include <stdint.h>

#include <type_traits>

static uint64_t operations;
extern "C" double cost(void) { return operations; }

template <class T> struct Counted {
    T value;
    Counted() = default;
    template <class U, class = std::enable_if_t<std::is_arithmetic_v<U>>> constexpr Counted(U x) : value(T(x)) {}
    template <class U> constexpr Counted(const Counted<U> &x) : value(T(x.value)) {}
    constexpr Counted operator-() const { return -value; }
};

template <class T> constexpr bool is_counted = false;
template <class T> constexpr bool is_counted<Counted<T>> = true;
template <class T> static T plain(Counted<T> x) { return x.value; }
template <class T> static T plain(T x) { return x; }

#define EITHER template <class A, class B, class = std::enable_if_t<is_counted<A> || is_counted<B>>>
#define COMPARISON(op) \
    EITHER static bool operator op(A a, B b) { return operations++, plain(a) op plain(b); }
#define ARITHMETIC(op)                                                                                        \
    EITHER static auto operator op(A a, B b) {                                                                \
        return operations++, Counted<decltype(plain(a) op plain(b))>(plain(a) op plain(b));                   \
    }                                                                                                         \
    EITHER static void operator op##=(A &a, B b) { a = a op b; }
ARITHMETIC(+) ARITHMETIC(-) ARITHMETIC(*) ARITHMETIC(/)
COMPARISON(<) COMPARISON(>) COMPARISON(<=) COMPARISON(>=) COMPARISON(==)

typedef Counted<float> counted_float;
typedef Counted<double> counted_double;

// These have casts to the types that are about to be renamed.
static const double double_max = DBL_MAX, double_epsilon = DBL_EPSILON;
#undef DBL_MAX
#undef DBL_EPSILON
#define DBL_MAX counted_double(double_max)
#define DBL_EPSILON counted_double(double_epsilon)
#undef FLT_MAX
#define FLT_MAX counted_float(__FLT_MAX__)

#define float counted_float
#define double counted_double
#define volatile
#include "mpc.c"
