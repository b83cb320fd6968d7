/* Classical Runge-Kutta steps between the ticks of the model's clocks.
 *
 * The embedded builder writes model.h. Every variable is an element of one array, and model.h names its sections:
 * STATES, DERIVATIVES, DISCRETES, their PREVIOUS values, TICKS, TIME, OUTPUTS, PARAMETERS, HELD_INPUTS, DIRECT_INPUTS.
 * It defines these functions of that array:
 *
 *   model_initialize    the first states and discrete variables
 *   model_hold          all that depends on PARAMETERS and HELD_INPUTS alone, STEP_RATE included
 *   model_derivatives   the DERIVATIVES
 *   model_events        the DISCRETES, after the TICKS that are 1
 *   model_outputs       the OUTPUTS, and FAILED_ASSERTION: an index into assertions[], or zero
 *
 * Its table settables[] has the name, start value and range of each parameter and input.
 */
#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <string.h>

#define EACH(i, n) for (int i = 0; i < (n); i++)

static inline double smaller(double a, double b) { return a < b ? a : b; }
static inline double larger(double a, double b) { return a > b ? a : b; }
static inline double sign(double a) { return (a > 0) - (a < 0); }
static inline double modulo(double a, double b) { return a - floor(a / b) * b; }

typedef struct {
    const char *name;
    double start, low, high;
} Settable;

#include "model.h"

/* More steps a second than this are taken for a wrong input, not waited for. */
#define HIGHEST_RATE 1e10

typedef struct {
    double v[N_VALUES];
    double origin[N_STATES], slope[N_STATES]; /* Within one Runge-Kutta step. */
    double ticks_done[N_TICKS + 1];
    double next_tick;
} Solver;

/* Times that differ by less than this differ by rounding alone. */
static inline double rounding(double time) { return 1e-14 + 1e-15 * fabs(time); }

static inline double tick_time(const Solver *s, int clock) {
    return s->v[clock_starts[clock]] + s->ticks_done[clock] * s->v[clock_periods[clock]];
}

/* A clock waits for a start that lies ahead. Any other first ticks at time zero, and then in its own rhythm.
 * False if one has no period. */
static bool start_clocks(Solver *s) {
    s->next_tick = N_TICKS > 0 ? 0 : INFINITY;
    EACH(k, N_TICKS) {
        double start = s->v[clock_starts[k]], period = s->v[clock_periods[k]];
        if (!(period * HIGHEST_RATE > 1 && fabs(start / period) < 1e18)) return false;
        s->ticks_done[k] = start > 0 ? 0 : floor((rounding(0) - start) / period);
    }
    return true;
}

static void tick(Solver *s) {
    double due = s->v[TIME] + rounding(s->v[TIME]), next = INFINITY;
    EACH(k, N_TICKS) {
        s->v[TICKS + k] = tick_time(s, k) <= due;
        s->ticks_done[k] += s->v[TICKS + k];
        next = smaller(next, tick_time(s, k));
    }
    s->next_tick = next;
    model_events(s->v);
    memcpy(s->v + PREVIOUS, s->v + DISCRETES, N_DISCRETES * sizeof(double));
}

static void runge_kutta(Solver *s, double h) {
    static const double weight[] = {1.0 / 6, 1.0 / 3, 1.0 / 3}, reach[] = {0.5, 0.5, 1};
    double *x = s->v + STATES, *dx = s->v + DERIVATIVES, start = s->v[TIME];
    EACH(i, N_STATES) s->origin[i] = x[i], s->slope[i] = 0;
    EACH(stage, 3) {
        model_derivatives(s->v);
        EACH(i, N_STATES) s->slope[i] += weight[stage] * dx[i], x[i] = s->origin[i] + h * reach[stage] * dx[i];
        s->v[TIME] = start + h * reach[stage];
    }
    model_derivatives(s->v);
    EACH(i, N_STATES) x[i] = s->origin[i] + h * (s->slope[i] + weight[0] * dx[i]);
}

/* Go on to `end`, or to a tick within `slack` of it. That tick is left to the next call, so that it sees the inputs
 * that are set for that time. */
static void integrate(Solver *s, double end, double slack) {
    for (;;) {
        double now = s->v[TIME], until = s->next_tick <= end + slack ? s->next_tick : end;
        if (until > now + rounding(now)) {
            long long steps = 1 + (long long)((until - now) * s->v[STEP_RATE]);
            double h = (until - now) / (double)steps;
            while (steps--) runge_kutta(s, h);
            s->v[TIME] = until;
        }
        if (s->next_tick >= end - slack) return;
        tick(s);
    }
}

static bool is_finite(const Solver *s) {
    double sum = 0;
    EACH(i, N_STATES) sum += s->v[STATES + i];
    return sum - sum == 0;
}
