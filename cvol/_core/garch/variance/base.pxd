from cvol._core.density.base cimport Distribution, Slopes
from cvol._core.garch.buffers cimport Buffers
from cvol._core.numeric.arena cimport Arena
from cvol._core.numeric.lags cimport Lags

cdef enum:
    INTERCEPT = 0
    CARRY = 1
    NEWS_OFFSET = 2  # E[news | state] = news_unit(state) * mean news + this


cdef struct Curvature:  # rows of second derivatives of the log-likelihood, by period
    double* by_states
    double* by_state_residual
    double* by_residuals
    double* by_state_shape
    double* by_residual_shape


cdef class Variance(Arena):
    cdef readonly int size, channels, depth
    cdef int shock_order, state_order  # the longest lags
    cdef int shock_count, state_count  # how many lags are in use; the others' coefficients are 0
    cdef int* shock_slots  # each of those lags, less 1
    cdef int* state_slots
    cdef int warm_up  # periods that the rule SAMPLE holds at the start-up state
    cdef int real_lags  # how many periods before the recursion may give real news; 0 for all
    cdef int power_at  # the parameter that is the power of the state and the news, or -1
    cdef bint reads_nu  # the news depend on the distribution's first parameter
    cdef double nu  # which the system then sets, before `prepare`
    cdef bint feeds_back  # the news depend on the state
    cdef bint has_plain_news  # GARCH's or EGARCH's, with its state, as the exact Hessian needs
    cdef bint has_news_curvature  # or else the state is ln h, and `add_news_curvature` is given
    cdef bint kinked  # the news have a corner where the residual is 0
    cdef bint starts_from_news  # under SAMPLE, the start-up state is the average of all news
    cdef bint cusped  # `cusp_floor` changes the likelihood
    cdef double cusp_floor  # see powers_of_squares
    cdef int measure_size  # parameters of the realized measure's equation, which come last; or 0
    cdef bint has_term  # the state has a term that is not linear in the last channel's news
    cdef bint reads_returns  # the news are made of the returns
    cdef int explanatory  # how many regressors the term reads, in place of u
    cdef int directions  # own parameters, then the distribution's
    cdef int width  # coefficients: the three above, betas, weights by channel, mean news, term
    cdef int beta_at, weights_at, mean_news_at, term_at
    cdef double* coefficients
    cdef double* jacobian  # a row of d coefficients for each direction
    cdef double* dist_slopes  # scratch for the derivatives of one moment of the distribution
    cdef int* lag_numbers

    cdef int lay_out(
        self, Distribution dist, int size, int channels, shock_lags, state_lags, int term_size=*
    ) except -1
    cdef void copy_parameters(self, const double* theta) noexcept nogil
    cdef void copy_parameter(self, const double* theta, int k, int at) noexcept nogil
    cdef Lags memory(self, const double* coefficients) noexcept nogil
    cdef Lags weights(self, const double* coefficients, int channel) noexcept nogil
    cdef void drive(
        self, const double* coefficients, Buffers buffers, Py_ssize_t at, Py_ssize_t count,
        double* out
    ) noexcept nogil
    cdef void step(self, Buffers buffers, Py_ssize_t at, Py_ssize_t count) noexcept nogil
    cdef double lone_step(self, Buffers buffers, Py_ssize_t at) noexcept nogil
    cdef void filter(self, Buffers buffers, Py_ssize_t start, Py_ssize_t count) noexcept nogil
    cdef double news_gain(self, double* by_coefficient) noexcept nogil

    cdef bint prepare(self, const double* theta, Distribution dist) noexcept nogil
    cdef bint is_admissible(self) noexcept nogil
    cdef double excess(self, double* by_coefficient) noexcept nogil
    cdef double power(self, const double* theta) noexcept nogil
    cdef void to_units(self, double* theta, double scale, double* omega_slopes) noexcept nogil
    cdef void news(self, Buffers buffers, Py_ssize_t at, Py_ssize_t count) noexcept nogil
    cdef void news_slopes(
        self, const double* residual, const double* side, const double* inverse_root,
        Py_ssize_t count, double* out,
    ) noexcept nogil
    cdef void lone_news(self, Buffers buffers, Py_ssize_t at, double residual) noexcept nogil
    cdef double lone_variance(self, double state) noexcept nogil
    cdef void startup_news(
        self, Buffers buffers, Py_ssize_t at, Py_ssize_t count, double* slopes
    ) noexcept nogil
    cdef void news_by_shape(
        self, const double* residual, const double* side, const double* inverse_root,
        Py_ssize_t count, double* out,
    ) noexcept nogil
    cdef double add_news_curvature(
        self, Buffers buffers, Py_ssize_t at, Py_ssize_t count, const double* by_news,
        Curvature curvature,
    ) noexcept nogil

    cdef void add_term(
        self, const double* coefficients, Buffers buffers, Py_ssize_t at, Py_ssize_t count,
        double* out
    ) noexcept nogil
    cdef void term_slopes(
        self, Buffers buffers, int slot, Py_ssize_t at, Py_ssize_t count, double* out
    ) noexcept nogil
    cdef void sum_by_term(
        self, Buffers buffers, Py_ssize_t at, Py_ssize_t count, const double* by_state,
        double* by_term
    ) noexcept nogil

    cdef double measure_density(
        self, Buffers buffers, Py_ssize_t start, Py_ssize_t count, const double* precision,
        Slopes slopes, double* gradient,
    ) noexcept nogil
    cdef void emit_measure(
        self, Buffers buffers, Py_ssize_t at, Py_ssize_t count, const double* z, const double* noise
    ) noexcept nogil
    cdef void shift_measure(
        self, double* theta, double scale, double shift, double* jacobian, int pitch
    ) noexcept nogil

    cdef double state_of(self, double variance, double* slope) noexcept nogil
    cdef void variances(self, const double* state, Py_ssize_t count, double* out) noexcept nogil
    cdef double link(
        self, Buffers buffers, Py_ssize_t at, Py_ssize_t count, double* precision, double* log_slope
    ) noexcept nogil
    cdef double news_unit(self, double state, double* slope) noexcept nogil
    cdef void expect(
        self, Buffers buffers, Distribution shocks, Py_ssize_t horizon, double* out
    ) noexcept nogil
