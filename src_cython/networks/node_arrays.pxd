# Arrays by node that are read at random places, and may be far larger than the caches.

from libc.stdint cimport int64_t

from driver.block cimport Block, reserve


cdef extern from * nogil:
    """
    #include <stdint.h>
    #ifdef __GNUC__
    #define prefetch(address) __builtin_prefetch(address)
    #else
    #define prefetch(address) ((void)0)
    #endif
    #ifdef __linux__
    #include <sys/mman.h>
    #endif
    static inline void ask_for_huge_pages(void *memory, size_t size) {
    #ifdef MADV_HUGEPAGE
        size_t page = (size_t)1 << 21, skipped = -(uintptr_t)memory % page;
        if (memory && size >= skipped + page) madvise((char *)memory + skipped, size - skipped, MADV_HUGEPAGE);
    #endif
    }
    """
    void prefetch(const void* address)
    void ask_for_huge_pages(void* memory, size_t size)


cdef inline void* reserve_by_node(Block* block, int64_t nodes, size_t size) noexcept nogil:
    """With small pages, nearly every read would also miss the processor's table of them."""
    cdef void* memory = reserve(block, nodes, size)
    ask_for_huge_pages(memory, nodes * size)
    return memory
