"""How long work learns that it must end: by Ctrl-C, or by the `Stop` of the job that it is in.

Asking costs one reading of the clock, so a loop may ask every few microseconds. Signals need the
GIL, and are looked at only ten times a second.
"""

from cpython.exc cimport PyErr_CheckSignals
from cpython.ref cimport PyObject
from libc.math cimport fabs

cdef extern from "Python.h":
    int Py_AddPendingCall(int (*function)(void*) except -1, void* argument)
    int PyThreadState_SetAsyncExc(unsigned long thread, PyObject* kind)
    unsigned long PyThread_get_thread_ident()

cdef extern from * nogil:
    """
    #include <time.h>
    typedef struct { const int *stop; double last_look; int is_ending; } cvol_Watch;
    #ifdef _MSC_VER
    static __declspec(thread) cvol_Watch cvol_watch;
    #else
    static __thread cvol_Watch cvol_watch;
    #endif
    static double cvol_seconds(void) {
        struct timespec now;
    #ifdef _WIN32
        timespec_get(&now, TIME_UTC);
    #else
        clock_gettime(CLOCK_MONOTONIC, &now);
    #endif
        return (double)now.tv_sec + 1e-9 * now.tv_nsec;
    }
    """
    ctypedef struct Watch "cvol_Watch":
        const int* stop  # of the job in hand, or NULL
        double last_look  # at the signals
        bint is_ending  # an exception waits for the interpreter

    Watch watch "cvol_watch"  # each thread has its own
    double seconds "cvol_seconds"()

cdef double BETWEEN_LOOKS = 0.1
cdef list waiting = []  # what a signal's handler raised, which happens only in the main thread


class Cancelled(Exception):
    """Ends a job whose result is no longer wanted."""


def run_watched(job, item, stop):
    """Return ``job(item, stop)``. Its kernels raise `Cancelled` once another thread sets `stop`."""
    cdef const int[::1] flag = stop
    cdef const int* outer = watch.stop
    watch.stop = &flag[0]
    try:
        return job(item, stop)
    finally:
        if flag[0]:  # lest it strike whatever this thread does next
            PyThreadState_SetAsyncExc(PyThread_get_thread_ident(), NULL)
            watch.is_ending = False
        watch.stop = outer


cpdef int check_interrupt() except -1 nogil:
    """Raise `Cancelled`, or what a signal's handler raises, if the work must end."""
    if is_stopped():
        with gil:
            raise Cancelled
    if watch.is_ending:
        with gil:
            raise_waiting(NULL)
    if is_time_to_look():
        with gil:
            PyErr_CheckSignals()
    return 0


cdef bint interrupted() noexcept nogil:
    """Whether the work must end, for a function that cannot raise.

    The answer then stays true, and the interpreter raises the exception as soon as the kernel has
    returned to it, so no caller sees the unfinished result.
    """
    if watch.is_ending:
        return True
    if is_stopped():
        with gil:
            PyThreadState_SetAsyncExc(PyThread_get_thread_ident(), <PyObject*>Cancelled)
        watch.is_ending = True
    elif is_time_to_look():
        with gil:
            look_at_signals()
    return watch.is_ending


cdef inline bint is_stopped() noexcept nogil:
    return watch.stop != NULL and watch.stop[0]


cdef inline bint is_time_to_look() noexcept nogil:
    cdef double now = seconds()
    if fabs(now - watch.last_look) < BETWEEN_LOOKS:
        return False
    watch.last_look = now
    return True


cdef void look_at_signals() noexcept:
    try:
        PyErr_CheckSignals()
    except BaseException as error:
        waiting.append(error)
        watch.is_ending = Py_AddPendingCall(raise_waiting, NULL) == 0


cdef int raise_waiting(void* _) except -1:
    watch.is_ending = False
    if waiting:
        raise waiting.pop()
    return 0
