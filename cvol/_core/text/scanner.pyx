"""Convert the needed columns of delimited lines.

The scanner only speeds up the Python reader, which defines what a line means. A line that is not
plainly in order is held for that reader, in a row of its own.
"""

from cpython.ref cimport PyObject
from libc.stdint cimport INT64_MAX, INT64_MIN, int32_t, int64_t, uint64_t
from libc.string cimport memchr, memset

from cvol._core.numeric.arena cimport Arena
from cvol._core.text.clocks cimport add_clock, add_compact_clock, read_count, read_offset
from cvol._core.text.decimals cimport read_number, read_short
from cvol._core.text.fields cimport (
    GROUP, WINDOW, Fields, differences, gap_after, split_any, split_regular,
)
from cvol._core.text.labels cimport Labels, Table, short_code
from cvol._core.text.quads cimport HAS_QUADS, Stamp, quad_numbers, quad_times, take_as_model
from cvol._core.text.words cimport FIRST_BYTES, likely, word_at

cdef enum:
    SINGLY = 4  # lines read one by one before four at a time are tried again
    LONGEST_DATE = 16

PADDING = 2 * WINDOW

cdef struct Day:
    uint64_t words[2]
    uint64_t masks[2]
    Py_ssize_t length
    int64_t time

cdef struct Count:
    int64_t unit  # 0 unless the time is a plain number
    int64_t lowest
    int64_t highest


cdef class Scanner(Arena):
    """Scans blocks of one file, on one thread at a time.

    A stamp is a date, which `read_day` turns into (length, nanoseconds) whenever it changes, and a
    time. They are one column or two; with no date column, the date is `origin`.
    """

    cdef Fields fields
    cdef char point
    cdef Py_ssize_t date_column, time_column, clock_width
    cdef int64_t origin
    cdef Count count
    cdef bint has_offset
    cdef Day day
    cdef Stamp model
    cdef object read_day
    cdef const int32_t[::1] number_columns, label_columns
    cdef PyObject** tables
    cdef readonly list labels
    cdef readonly int64_t lowest_offset, highest_offset

    def __init__(
        self, bytes separator, bytes point, Py_ssize_t width, *, date_column, time_column, origin,
        count, clock_width, has_offset, read_day, number_columns, label_columns,
    ):
        self.fields.separator, self.point, self.fields.width = separator[0], point[0], width
        self.date_column, self.time_column, self.origin = date_column, time_column, origin
        self.count = Count(count[0], count[1], count[2])
        self.clock_width, self.has_offset, self.read_day = clock_width, has_offset, read_day
        self.number_columns, self.label_columns = number_columns, label_columns
        self.day.words[0] = 1  # matches no text
        self.lowest_offset, self.highest_offset = INT64_MAX, INT64_MIN
        self.labels = [Labels() for _ in label_columns]
        self.tables = <PyObject**>self.take(len(self.labels) * sizeof(PyObject*))
        for column, labels in enumerate(self.labels):
            self.tables[column] = <PyObject*>labels
        self.fields.starts = <int32_t*>self.integers(GROUP + width + 2 * WINDOW)
        self.fields.declined = <char*>memset(self.take(GROUP), 0, GROUP)

    def scan(
        self, const unsigned char[::1] block, Py_ssize_t start, Py_ssize_t stop, int64_t[::1] times,
        double[:, ::1] numbers, int32_t[:, ::1] codes, int32_t[:, ::1] held,
    ):
        """Fill a row for each line from `start`, as far as there is room.

        A line feed ends the block at `stop`, and PADDING bytes follow. Each row of `held` is a
        row's number and the span of its line. Returns the next start, the rows, and those held.
        """
        cdef const char* text = <const char*>&block[0]
        cdef Fields* fields = &self.fields
        cdef Py_ssize_t rows = 0, holds = 0, line, column
        if not (0 <= start < stop <= block.shape[0] - PADDING and text[stop - 1] == b"\n"):
            raise ValueError("the block must end in a line feed, followed by padding")
        with nogil:
            while start < stop and rows < times.shape[0]:
                if not split_regular(fields, text, start, stop):
                    split_any(fields, text, start, stop)
                line = fields.lines
                fields.lines = min(line, times.shape[0] - rows)
                self.read_times(text, &times[rows])
                for column in range(self.number_columns.shape[0]):
                    self.read_numbers(text, self.number_columns[column], &numbers[column, rows])
                for column in range(self.label_columns.shape[0]):
                    self.read_labels(text, column, &codes[column, rows])
                if memchr(fields.declined, 1, line):
                    for line in range(fields.lines):
                        if fields.declined[line]:
                            held[holds, 0] = rows + line
                            held[holds, 1] = fields.starts[line * fields.stride]
                            held[holds, 2] = fields.starts[(line + 1) * fields.stride] - 1
                            holds += 1
                    memset(fields.declined, 0, GROUP)
                start = fields.starts[fields.lines * fields.stride]
                rows += fields.lines
        return start, rows, holds

    cdef void read_numbers(self, const char* text, Py_ssize_t column, double* out) noexcept nogil:
        cdef const int32_t* starts = self.fields.starts + column
        cdef Py_ssize_t line = 0, lines = self.fields.lines, stride = self.fields.stride, stop
        cdef int gap = gap_after(&self.fields, column)
        cdef char point = self.point
        cdef const char* first
        cdef const char* end
        while line < lines:
            line += quad_numbers(
                text, starts + line * stride, stride, gap, lines - line, point, out + line
            )
            stop = min(line + SINGLY, lines) if HAS_QUADS else lines
            while line < stop:
                first, end = text + starts[line * stride], text + starts[line * stride + 1] - gap
                if not read_short(first, end - first, point, out + line) and end >= first:
                    trim(&first, &end)
                    if not read_number(first, end, point, out + line):
                        self.fields.declined[line] = True
                line += 1

    cdef int read_labels(self, const char* text, Py_ssize_t which, int32_t* out) except -1 nogil:
        cdef const int32_t* starts = self.fields.starts + self.label_columns[which]
        cdef Py_ssize_t line, length, lines = self.fields.lines, stride = self.fields.stride
        cdef int gap = gap_after(&self.fields, self.label_columns[which])
        cdef Table table = (<Labels>self.tables[which]).table
        cdef int32_t code
        cdef bint is_last = self.label_columns[which] == self.fields.width - 1
        length = starts[1] - gap - starts[0]
        cdef bint is_one = is_one_label(text, starts, stride, lines)
        if is_one and is_whole(text + starts[0], length, is_last):
            code = (<Labels>self.tables[which]).code(text + starts[0], length)
            for line in range(lines):
                out[line] = code
            return 0
        for line in range(lines):
            length = starts[1] - gap - starts[0]
            code = short_code(table, text + starts[0], length)
            if not likely(code >= 0) and length >= 0:
                if is_whole(text + starts[0], length, is_last):
                    code = (<Labels>self.tables[which]).code(text + starts[0], length)
                    table = (<Labels>self.tables[which]).table
                else:
                    self.fields.declined[line] = True
            out[line] = code
            starts += stride
        return 0

    cdef int read_times(self, const char* text, int64_t* out) except -1 nogil:
        cdef const int32_t* starts = self.fields.starts + self.time_column
        cdef Py_ssize_t line = 0, lines = self.fields.lines, stride = self.fields.stride
        cdef int gap = gap_after(&self.fields, self.time_column)
        cdef bint is_usual = self.date_column == self.time_column and not self.has_offset
        cdef bint is_count = self.date_column < 0 and self.count.unit != 0
        cdef Count count = self.count
        cdef const char* first
        cdef const char* end
        cdef int64_t time
        cdef bint done
        while line < lines:
            line += quad_times(
                text, starts + line * stride, stride, gap, lines - line, &self.model, out + line
            )
            if line == lines:
                break
            first, end = text + starts[line * stride], text + starts[line * stride + 1] - gap
            done = False
            if is_count:
                done = read_count(first, end, count.unit, count.lowest, count.highest, &time)
                time += self.origin
            elif is_usual and not HAS_QUADS and begins_with(first, &self.day):
                time = self.day.time
                done = add_clock(first + self.day.length, end, &time) == end
            if done:
                out[line] = time
            elif end < first or not self.read_any_time(text, line, out + line):
                self.fields.declined[line] = True
            line += 1
        return 0

    cdef int read_any_time(self, const char* text, Py_ssize_t line, int64_t* time) except -1 nogil:
        cdef const int32_t* starts = self.fields.starts + line * self.fields.stride
        cdef const char* field = text + starts[self.time_column]
        cdef const char* stop = (
            text + starts[self.time_column + 1] - gap_after(&self.fields, self.time_column)
        )
        cdef const char* date = field
        cdef const char* date_stop = field
        cdef const char* first = field
        cdef const char* end = stop
        cdef const char* rest
        cdef int64_t since = 0, offset = 0
        cdef bint joined = self.date_column == self.time_column
        time[0] = self.origin
        if self.date_column >= 0:
            date = first = text + starts[self.date_column]
            end = text + starts[self.date_column + 1] - gap_after(&self.fields, self.date_column)
            date_stop = end + 1  # with the mark that ends it
            trim(&first, &end)
            if not (begins_with(first, &self.day) and (joined or end - first == self.day.length)):
                if not self.learn_day(first, end) or not (joined or end - first == self.day.length):
                    return False
            time[0] = self.day.time
            first += self.day.length
        if joined:
            date_stop = first
        else:
            first, end = field, stop
            trim(&first, &end)
        if self.count.unit:
            if not read_count(
                first, end, self.count.unit, self.count.lowest, self.count.highest, &since
            ):
                return False
            time[0] += since
            return True
        rest = add_clock(first, end, &since)
        if rest == NULL:
            return (
                not self.has_offset
                and (joined or end - first == self.clock_width)
                and add_compact_clock(first, end, time)
            )
        if self.has_offset:
            if not read_offset(rest, end, &offset):
                return False
            self.lowest_offset = min(self.lowest_offset, offset)
            self.highest_offset = max(self.highest_offset, offset)
        elif rest != end:
            return False
        time[0] -= offset
        if HAS_QUADS and (joined or first == field):
            take_as_model(&self.model, date, date_stop - date, first, rest, stop)
            self.model.date_column = self.date_column - self.time_column if date != field else 0
            self.model.skip, self.model.midnight = first - field, time[0]
        time[0] += since
        return True

    cdef int learn_day(self, const char* first, const char* end) except -1 with gil:
        cdef Py_ssize_t length, word
        length, time = self.read_day(first[:end - first])
        if not 0 < length <= LONGEST_DATE:
            return False
        self.day.length, self.day.time = length, time
        for word in range(2):
            self.day.masks[word] = FIRST_BYTES[max(0, min(8, length - 8 * word))]
            self.day.words[word] = word_at(first + 8 * word) & self.day.masks[word]
        return True


cdef inline bint begins_with(const char* text, const Day* day) noexcept nogil:
    return not (
        word_at(text) & day.masks[0] ^ day.words[0]
        | word_at(text + 8) & day.masks[1] ^ day.words[1]
    )


cdef inline bint is_one_label(
    const char* text, const int32_t* starts, Py_ssize_t stride, Py_ssize_t lines
) noexcept nogil:
    """Whether every line has the first one's short field, and the same mark after it."""
    cdef Py_ssize_t length = starts[1] - starts[0]
    cdef uint64_t word = word_at(text + starts[0])
    return (
        0 < length <= 8
        and text[starts[1] - 1] != b"\r"
        and not differences(text, starts, stride, min(lines, 8), word) & FIRST_BYTES[length]
        and not differences(text, starts, stride, lines, word) & FIRST_BYTES[length]
    )


cdef inline bint is_whole(const char* field, Py_ssize_t length, bint is_last) noexcept nogil:
    """Whether the field is free of carriage returns, but for any that end the line."""
    while is_last and length > 0 and field[length - 1] == b"\r":
        length -= 1
    return length <= 0 or memchr(field, b"\r", length) == NULL


cdef inline void trim(const char** first, const char** end) noexcept nogil:
    """Drop the spaces around a field, and its quotes."""
    while first[0] < end[0] and first[0][0] == b" ":
        first[0] += 1
    while first[0] < end[0] and (end[0] - 1)[0] == b" ":
        end[0] -= 1
    if end[0] - first[0] >= 2 and first[0][0] == b'"' and (end[0] - 1)[0] == b'"':
        first[0] += 1
        end[0] -= 1


def shift_within(
    const int64_t[::1] times, int64_t lowest, int64_t highest, int64_t by, int64_t[::1] out
):
    """Write `times + by`, and return whether all the times were within the limits."""
    cdef Py_ssize_t row
    cdef uint64_t signs = 0, time
    with nogil:
        for row in range(min(times.shape[0], out.shape[0])):
            time = times[row]
            signs |= (time - <uint64_t>lowest) | (<uint64_t>highest - time)
            out[row] = time + <uint64_t>by
    return <int64_t>signs >= 0
