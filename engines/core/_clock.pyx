"""A graph's clock, and the window within which its links stay.

The clock is the greatest time so far. Once it has a value every edge is held as links, since a link has the time. Links
wait in a queue by time, which costs O(1) each while they come in order, and O(log n) otherwise. A link that is renewed
or removed leaves a stale entry. The queue is built anew once those are the greater part.

Links expire at the end of a batch. The result is the same as if they had expired after each update.
"""

cimport cython
from libc.math cimport INFINITY
from libcpp.algorithm cimport sort

from pathwatch.engines.containers._queue cimport queue_clear, queue_is_empty, queue_peek, queue_pop, queue_push
from pathwatch.engines.containers._types cimport NONE
from pathwatch.engines.core.times cimport NO_TIME


@cython.final
cdef class Clock:
    def __cinit__(self, Links links):
        self.links, self.now = links, NO_TIME

    cdef int reset(self, double window, double now) except -1:
        """Go on from a clock that was stored, or change the window. With NO_TIME the links lose their times."""
        self.window, self.now, self.has_all_links = window, now, False
        queue_clear(self.by_time)
        if now == NO_TIME and self.links.has_times:
            self.links.drop_times()
        self.links.has_times = now != NO_TIME
        return 0

    cdef int advance(self, double time) except -1 nogil:
        if time > self.now:
            if self.now == NO_TIME:
                self.links.start_times(time)
            self.now = time
        return 0

    cdef int set_link(self, LinkId id, int source, int target, double weight, double time) except -1 nogil:
        """Returns False if the update is late, and so changes nothing.

        A source of NONE stands for a self-loop, which removes the link.
        """
        cdef int link = NONE
        time = self.now if time == NO_TIME else time
        if time > self.now - self.window:
            link = self.links.set_link(id, source, target, weight, time)
        if link == NONE:
            self.late_count += 1
            if source != NONE:  # the ends may be new vertices
                self.links.adjacency.isolated.push_back(source)
                self.links.adjacency.isolated.push_back(target)
        elif self.has_all_links and source != NONE:
            queue_push(self.by_time, time, link)
        return link != NONE

    cdef int expire(self) except -1 nogil:
        cdef size_t ahead
        cdef double time
        cdef int link
        if self.window == INFINITY or self.now == NO_TIME:
            return 0
        while (time := self.oldest()) <= self.now - self.window:
            if (ahead := self.by_time.front + 8) + 8 < self.by_time.fifo.size():
                self.links.fetch_for_removal(self.by_time.fifo[ahead].vertex, self.by_time.fifo[ahead + 8].vertex)
            self.expiring.clear()
            while not queue_is_empty(self.by_time) and queue_peek(self.by_time).key == time:
                self.expiring.push_back(queue_pop(self.by_time).vertex)
            if self.expiring.size() > 1:  # so that nothing depends on the order within the queue
                sort(self.expiring.begin(), self.expiring.end())
            for link in self.expiring:
                if self.is_at(link, time):
                    self.links.remove_link(link)
        return self.tidy()

    cdef int tidy(self) except -1 nogil:
        if self.by_time.front > self.by_time.fifo.size() // 2:
            self.by_time.fifo.erase(self.by_time.fifo.begin(), self.by_time.fifo.begin() + self.by_time.front)
            self.by_time.front = 0
        if self.by_time.fifo.size() - self.by_time.front + self.by_time.heap.size() > 2 * self.links.stored.size() + 64:
            self.queue_all()
        return 0

    cdef double oldest(self) except? -1 nogil:
        """The time of the link that comes next from the queue. Infinite if there is none."""
        cdef Entry entry
        if not self.has_all_links:
            self.queue_all()
        while not queue_is_empty(self.by_time):
            entry = queue_peek(self.by_time)
            if self.is_at(entry.vertex, entry.key):
                return entry.key
            queue_pop(self.by_time)
        return INFINITY

    cdef inline bint is_at(self, size_t link, double time) noexcept nogil:
        """False for a stale entry. A trial may leave one whose slot has gone."""
        if link >= self.links.stored.size():
            return False
        return self.links.stored[link].source != NONE and self.links.stored[link].time == time

    cdef int queue_all(self) except -1 nogil:
        cdef size_t link
        queue_clear(self.by_time)
        for link in range(self.links.stored.size()):
            if self.links.stored[link].source != NONE:
                self.by_time.fifo.push_back(Entry(self.links.stored[link].time, link))
        sort(self.by_time.fifo.begin(), self.by_time.fifo.end(), is_earlier)
        self.has_all_links = True
        return 0


cdef inline bint is_earlier(const Entry& first, const Entry& second) noexcept nogil:
    return first.key < second.key
