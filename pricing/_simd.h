// Loops that the compiler vectorises. Where it can, it builds each twice and the loader picks by
// the processor, so wheels stay portable.
#pragma once

#include <cmath>
#include <cstdint>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) \
    && !defined(__SANITIZE_ADDRESS__)
#define WIDE __attribute__((target_clones("avx2", "default"), unused))
#else
#define WIDE
#endif

// Completion tables. Many of their rows have one entry, for which a call would cost too much.
#define WIDE_UNLESS_SHORT(name, parameters, arguments, body) \
    WIDE static void name##_wide parameters { for (int k = 0; k < count; k++) { body; } } \
    static inline void name parameters { \
        if (count > 1) { name##_wide arguments; } else if (count > 0) { int k = 0; body; } \
    }
WIDE_UNLESS_SHORT(
    fill, (float* into, float value, int count), (into, value, count), into[k] = value)
WIDE_UNLESS_SHORT(
    cap, (float* into, float value, int count), (into, value, count),
    into[k] = value < into[k] ? value : into[k])
WIDE_UNLESS_SHORT(
    cap_by_row,
    (float* __restrict into, const float* __restrict row, float least, float cost, int count),
    (into, row, least, cost, count),
    float value = (row[k] > least ? row[k] : least) + cost;
    into[k] = value < into[k] ? value : into[k])

// A line of a knapsack table from the one before.
WIDE static void add_item(
    double* __restrict after, const double* __restrict before, double cost, long weight, long size
) {
    for (long k = 0; k < weight && k < size; k++) after[k] = before[k];
    for (long k = weight; k < size; k++) {
        double value = before[k - weight] + cost;
        after[k] = value < before[k] ? value : before[k];
    }
}

WIDE static void compare(
    unsigned char* __restrict less, const double* after, const double* before, long size
) {
    for (long k = 0; k < size; k++) less[k] = after[k] < before[k];
}

// The least sum of two entries whose positions add up to `size - 1`.
static inline double least_sum(const double* left, const double* right, long size) {
    double least = INFINITY;
    for (long k = 0; k < size; k++) {
        double value = left[k] + right[size - 1 - k];
        least = value < least ? value : least;
    }
    return least;
}

// The first label from `start` on that has no bit of `mask` and a value up to `limit`, or `end`.
WIDE static int next_match(
    const uint64_t* bits, const double* values, int start, int end, uint64_t mask, double limit
) {
    for (; start + 16 <= end; start += 16) {
        const uint64_t* some_bits = bits + start;
        const double* some_values = values + start;
        int64_t matches = 0;
        for (long k = 0; k < 16; k++) {
            matches += ((some_bits[k] & mask) == 0) & (some_values[k] <= limit);
        }
        if (matches) break;
    }
    while (start < end && ((bits[start] & mask) || values[start] > limit)) start++;
    return start;
}

#ifdef _MSC_VER
#include <intrin.h>
static inline int lowest_bit(uint64_t bits) {
    unsigned long at;
    _BitScanForward64(&at, bits);
    return at;
}
#else
static inline int lowest_bit(uint64_t bits) { return __builtin_ctzll(bits); }
#endif
