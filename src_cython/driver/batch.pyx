"""Runs a batch of blocks on several threads, a slice of time at once."""

cimport cython
from cpython.pythread cimport (
    WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_free_lock, PyThread_release_lock,
    PyThread_type_lock,
)
from cython.parallel cimport prange
from libc.stdint cimport int16_t, int64_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from core.streams cimport Stream, seed_lane
from core.vector cimport WIDTH, packs_for
from driver.block cimport OUT_OF_MEMORY, TOO_STIFF, Block, Kernel, kernel_in, release, reserve, reserve_vectors
from driver.recorder cimport Recorder, can_absorb, finish_lane, record_row, retire_absorbed
from driver.starts cimport start_cells
from laws.model cimport Model
from laws.payoffs cimport payoff_scratch
from laws.unpack cimport unpack_model


cdef extern from * nogil:
    """
    #include <time.h>
    static double seconds_now(void) {
    #ifdef _WIN32
        return (double)clock() / CLOCKS_PER_SEC;
    #else
        struct timespec now;
        clock_gettime(CLOCK_MONOTONIC, &now);
        return now.tv_sec + 1e-9 * now.tv_nsec;
    #endif
    }
    """
    double seconds_now()


cdef enum:
    WORK_BETWEEN_CLOCKS = 200000  # in the model's rough nanoseconds


cdef struct Task:
    Model model
    const Kernel* kernel
    int64_t point
    int64_t first_run
    int64_t runs
    int64_t offset
    int lanes


cdef struct Queue:
    PyThread_type_lock lock
    Task* tasks
    int64_t count
    int64_t next_task
    int64_t next_run


cdef struct Slot:  # one thread's state, which lasts from slice to slice
    Block block
    Recorder recorder
    const Task* task
    bint busy
    bint exhausted
    bint absorbs
    double finished_runs
    char[64] padding


cdef void prepare(Slot* slot, const Task* task) noexcept nogil:
    cdef Block* block = &slot.block
    cdef int64_t k = task.model.payoffs.strategies, packs = packs_for(task.lanes)
    release(block)
    slot.task = task
    slot.absorbs = can_absorb(&task.model)
    block.model, block.settings, block.point, block.capacity = &task.model, task.kernel + 1, task.point, task.lanes
    block.counts = reserve_vectors(block, packs * k)
    block.streams = <Stream*>reserve(block, packs, sizeof(Stream))
    block.payoffs = reserve_vectors(block, packs * k)
    block.scratch = reserve_vectors(block, max(payoff_scratch(&task.model.payoffs), packs * k))
    slot.recorder.absorbed_counts = <int64_t*>reserve(block, k, sizeof(int64_t))
    slot.recorder.absorbed_payoffs = <int64_t*>reserve(block, k, sizeof(int64_t))
    if not block.fault:
        task.kernel.prepare(block)


cdef bint take_block(Slot* slot, Queue* queue) noexcept nogil:
    cdef Block* block = &slot.block
    cdef const Task* task = NULL
    cdef int64_t run = 0
    cdef int lane
    PyThread_acquire_lock(queue.lock, WAIT_LOCK)
    if queue.next_task < queue.count:
        task, run = queue.tasks + queue.next_task, queue.next_run
        queue.next_run += task.lanes
        if queue.next_run >= task.runs:
            queue.next_task, queue.next_run = queue.next_task + 1, 0
    PyThread_release_lock(queue.lock)
    if task == NULL:
        return False
    if task != slot.task:
        prepare(slot, task)
    if block.fault:
        return False
    block.first_run, block.generation = task.first_run + run, 0
    block.runs = block.live = <int>min(task.lanes, task.runs - run)
    for lane in range(packs_for(block.runs) * WIDTH):
        block.origin[lane] = lane
        seed_lane(block.streams, lane, block.key, block.point, block.first_run + lane, 0)
    slot.recorder.offset, slot.recorder.next_row = task.offset + run, 0
    memset(slot.recorder.absorbed_counts, 0, task.model.payoffs.strategies * sizeof(int64_t))
    memset(slot.recorder.absorbed_payoffs, 0, task.model.payoffs.strategies * sizeof(int64_t))
    task.kernel.start(block)
    record_row(&slot.recorder, task.kernel, block)
    return True


cdef bint run_block(Slot* slot) noexcept nogil:
    """Work on the block in hand until it is time to look at the clock. Returns whether the block is finished."""
    cdef Block* block = &slot.block
    cdef Recorder* out = &slot.recorder
    cdef const Kernel* kernel = slot.task.kernel
    cdef int64_t allowed = <int64_t>(WORK_BETWEEN_CLOCKS / (block.model.cost * max(block.live, WIDTH))) + 1
    cdef int64_t pause = block.generation + allowed
    cdef int64_t next_check = (block.generation // block.period + 1) * block.period
    cdef int64_t next_record, stop
    cdef int lane
    while block.live and block.generation < out.generations:
        next_record = min(out.next_row * out.stride, out.generations)
        stop = min(next_record, next_check, pause)
        block.generation += kernel.advance(block, stop - block.generation)
        if block.generation == next_record:
            record_row(out, kernel, block)
        if block.generation == next_check:
            next_check += block.period
            if slot.absorbs:
                retire_absorbed(out, kernel, block)
        if block.generation < stop or block.generation == pause:
            return False
    for lane in range(block.live):
        finish_lane(out, kernel, block, lane)
    while out.next_row < out.rows and (out.count_sums != NULL or out.payoff_sums != NULL):
        record_row(out, kernel, block)
    return True


cdef void work(Slot* slot, Queue* queue, double deadline) noexcept nogil:
    while not slot.block.fault:
        if not slot.busy:
            slot.busy = take_block(slot, queue)
            slot.exhausted = not slot.busy
            if slot.exhausted:
                return
        if run_block(slot):
            slot.busy = False
            slot.finished_runs += slot.block.runs
        if seconds_now() >= deadline:
            return


cdef int64_t* own_sums(int64_t[:, ::1] shared, int slot) except? NULL:
    """The first slot adds straight into the output."""
    cdef int64_t* sums = NULL
    if shared.shape[0]:
        sums = &shared[0, 0] if slot == 0 else <int64_t*>calloc(shared.shape[0] * shared.shape[1] + 8, sizeof(int64_t))
        if sums == NULL:
            raise MemoryError("there is not enough memory for each thread's mean trajectory")
    return sums


cdef void merge_sums(int64_t* into, const int64_t* sums, int64_t count) noexcept nogil:
    cdef int64_t i
    for i in range(count if sums != NULL else 0):
        into[i] += sums[i]


@cython.final
cdef class Batch:
    """dypy/engine/compiled.py describes the `tasks`."""

    cdef object _owners
    cdef Queue _queue
    cdef Slot* _slots
    cdef int _slot_count

    def __init__(
        self, *, list tasks, output, const uint64_t[::1] key, int64_t generations, int64_t stride,
        double count_scale, double payoff_scale, int slots, int threads_in_run,
    ):
        cdef double[:, ::1] totals = output.totals
        cdef double[:, :, ::1] trace = output.trace
        cdef double[:, :, ::1] final_counts = output.final_counts
        cdef int16_t[:, ::1] final_players = output.final_players
        cdef Task* task
        cdef Recorder* out
        cdef Py_ssize_t index
        self._owners = tasks, output, key
        self._queue.lock = PyThread_allocate_lock()
        self._queue.tasks = <Task*>calloc(len(tasks), sizeof(Task))
        self._slots = <Slot*>calloc(slots, sizeof(Slot))
        if self._queue.lock == NULL or self._queue.tasks == NULL or self._slots == NULL:
            raise MemoryError("there is not enough memory to start the runs")
        self._queue.count, self._slot_count = len(tasks), slots
        for index, given in enumerate(tasks):
            task = self._queue.tasks + index
            task.kernel, task.point, task.offset = kernel_in(given.kernel), given.point, given.offset
            task.first_run, task.runs, task.lanes = given.runs.start, len(given.runs), given.lanes
            unpack_model(&task.model, given.model)
        for index in range(slots):
            self._slots[index].block.key = &key[0]
            self._slots[index].block.start_cells = start_cells
            self._slots[index].block.threads = threads_in_run
            self._slots[index].block.payoff_scale = payoff_scale
            out = &self._slots[index].recorder
            out.generations, out.stride, out.rows = generations, stride, (generations + stride - 1) // stride + 1
            out.width, out.players, out.count_scale = totals.shape[1], final_players.shape[1], count_scale
            out.totals = &totals[0, 0]
            out.trace = &trace[0, 0, 0] if trace.shape[0] else NULL
            out.final_counts = &final_counts[0, 0, 0] if final_counts.shape[0] else NULL
            out.final_players = &final_players[0, 0] if final_players.shape[0] else NULL
            out.count_sums = own_sums(output.count_sums, index)
            out.payoff_sums = own_sums(output.payoff_sums, index)

    def advance(self, double seconds):
        """Work for about so long, and return whether every run is finished."""
        cdef double deadline = seconds_now() + seconds
        cdef Slot* slots = self._slots
        cdef Queue* queue = &self._queue
        cdef Recorder* first = &slots[0].recorder
        cdef int index, count = self._slot_count
        cdef bint finished = True
        with nogil:
            if count == 1:
                work(slots, queue, deadline)
            else:
                for index in prange(count, num_threads=count, schedule="static", chunksize=1):
                    work(slots + index, queue, deadline)
        for index in range(count):
            if slots[index].block.fault == OUT_OF_MEMORY:
                raise MemoryError("there is not enough memory for the runs; use fewer groups or threads")
            if slots[index].block.fault == TOO_STIFF:
                raise ValueError(
                    "the replicator equation needs over a million steps for one generation; scale the payoffs "
                    "down, or lower selection_strengthI or generation_skip"
                )
            finished &= slots[index].exhausted
        for index in range(1, count if finished else 0):
            merge_sums(first.count_sums, slots[index].recorder.count_sums, first.rows * first.width)
            merge_sums(first.payoff_sums, slots[index].recorder.payoff_sums, first.rows * first.width)
        return finished

    def runs_done(self):
        """Unfinished runs count by their share of the generations."""
        cdef double done = 0
        cdef Slot* slot
        cdef int index
        for index in range(self._slot_count):
            slot = self._slots + index
            done += slot.finished_runs
            if slot.busy:
                done += slot.block.runs - slot.block.live
                done += slot.block.live * <double>slot.block.generation / max(slot.recorder.generations, 1)
        return done

    def close(self):
        """Free the runs' memory now, though a traceback may keep this object."""
        self._free_slots()

    cdef void _free_slots(self) noexcept:
        cdef int index
        for index in range(self._slot_count):
            release(&self._slots[index].block)
            if index:
                free(self._slots[index].recorder.count_sums)
                free(self._slots[index].recorder.payoff_sums)
        self._slot_count = 0

    def __dealloc__(self):
        self._free_slots()
        free(self._slots)
        free(self._queue.tasks)
        if self._queue.lock != NULL:
            PyThread_free_lock(self._queue.lock)
