/* For structures that count their `references`. NULL is allowed. */
#ifndef NUMATRACE_UTIL_RETAIN_H
#define NUMATRACE_UTIL_RETAIN_H

#define RETAIN(counted)                        \
    ({                                         \
        __typeof__(counted) kept_ = (counted); \
        if (kept_)                             \
            kept_->references++;               \
        kept_;                                 \
    })

#endif
