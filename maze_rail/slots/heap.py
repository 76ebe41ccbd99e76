"""A binary min-heap of integers in a fixed array, whose first element holds the size.

Numba's `heapq` works on lists, which a kernel that does not allocate cannot have.
"""

from maze_rail.jit import Array, inline


@inline
def push(heap: Array, key: int) -> None:
    heap[0] += 1
    place = heap[0]
    while place > 1 and heap[place >> 1] > key:
        heap[place] = heap[place >> 1]
        place >>= 1
    heap[place] = key


@inline
def pop(heap: Array) -> int:
    least, key = heap[1], heap[heap[0]]
    heap[0] -= 1
    place, child = 1, 2
    while child <= heap[0]:
        child += heap[child + 1] < heap[child]  # at worst it looks at the key itself
        if heap[child] >= key:
            break
        heap[place] = heap[child]
        place, child = child, 2 * child
    heap[place] = key
    return least
