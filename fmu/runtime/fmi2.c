/* The FMI 2 co-simulation interface of the embedded builder's FMUs. A value reference is a place in Solver.v.
 *
 * The model's time counts from the master's start time. So the carriers start with it, and no digits are lost.
 */
#include <stddef.h>
#include <stdlib.h>

#include "fmi2Functions.h"
#include "solver.h"

typedef enum { INSTANTIATED, INITIALIZING, STEPPING, TERMINATED, FAILED } Mode;

typedef struct {
    Solver solver;
    Mode mode;
    double start_time, stop_time, reached; /* In the master's time. */
    bool held_stale, outputs_stale;
    fmi2CallbackLogger logger;
    fmi2ComponentEnvironment environment;
    char name[];
} Instance;

enum { SETTABLE_END = DIRECT_INPUTS + N_DIRECT_INPUTS };

/* Errors are all that is logged, and they are logged whether logging is on or not. */
#define LOG_CATEGORY "logStatusError"

static void no_logger(fmi2ComponentEnvironment e, fmi2String n, fmi2Status s, fmi2String kind, fmi2String text, ...) {}

static fmi2Status fail(Instance *m, const char *message) {
    m->logger(m->environment, m->name, fmi2Error, LOG_CATEGORY, "%s", message);
    m->mode = FAILED;
    return fmi2Error;
}

static fmi2Status refuse(Instance *m, const Settable *variable, double value) {
    const char *limit = value < variable->low ? "at least" : "at most";
    if (!isfinite(value))
        m->logger(m->environment, m->name, fmi2Error, LOG_CATEGORY, "%s must be finite.", variable->name);
    else
        m->logger(m->environment, m->name, fmi2Error, LOG_CATEGORY, "%s must be %s %g, not %g.", variable->name, limit,
                  value < variable->low ? variable->low : variable->high, value);
    m->mode = FAILED;
    return fmi2Error;
}

static void refresh_held(Instance *m) {
    if (m->held_stale) model_hold(m->solver.v);
    m->held_stale = false;
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }
fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t n, const fmi2String kinds[]) { return fmi2OK; }

fmi2Status fmi2Reset(fmi2Component c) {
    Instance *m = c;
    memset(&m->solver, 0, sizeof m->solver);
    EACH(i, SETTABLE_END - PARAMETERS) m->solver.v[PARAMETERS + i] = settables[i].start;
    m->start_time = m->reached = 0;
    m->stop_time = INFINITY;
    m->mode = INSTANTIATED;
    m->held_stale = m->outputs_stale = true;
    return fmi2OK;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean logging) {
    Instance *m = name && guid && callbacks ? calloc(1, sizeof(Instance) + strlen(name) + 1) : NULL;
    if (!m) return NULL;
    memcpy(m->name, name, strlen(name));
    m->logger = callbacks->logger ? callbacks->logger : no_logger;
    m->environment = callbacks->componentEnvironment;
    if (type != fmi2CoSimulation || strcmp(guid, GUID) != 0) {
        fail(m, type != fmi2CoSimulation ? "This FMU is for co-simulation only." : "The GUID is another FMU's.");
        free(m);
        return NULL;
    }
    fmi2Reset(m);
    return m;
}

void fmi2FreeInstance(fmi2Component c) { free(c); }

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance, fmi2Real start,
                               fmi2Boolean has_stop, fmi2Real stop) {
    Instance *m = c;
    if (m->mode > INITIALIZING) return fail(m, "The experiment must be set up before the start.");
    if (!isfinite(start)) return fail(m, "The start time must be finite.");
    if (has_stop && !(stop >= start)) return fail(m, "The stop time is before the start time.");
    m->start_time = m->reached = start;
    m->stop_time = has_stop ? stop : INFINITY;
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
    Instance *m = c;
    if (m->mode != INSTANTIATED) return fail(m, "The FMU is already initialised.");
    m->mode = INITIALIZING;
    return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    Instance *m = c;
    if (m->mode != INITIALIZING) return fail(m, "The FMU is not in initialisation mode.");
    model_initialize(m->solver.v);
    model_hold(m->solver.v);
    if (!is_finite(&m->solver)) return fail(m, "These parameters have no finite steady state.");
    if (!start_clocks(&m->solver)) return fail(m, "The carrier period and the slot length must be positive.");
    m->mode = STEPPING;
    return fmi2OK;
}

fmi2Status fmi2Terminate(fmi2Component c) {
    ((Instance *)c)->mode = TERMINATED;
    return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference references[], size_t n, const fmi2Real values[]) {
    Instance *m = c;
    size_t first = m->mode < STEPPING ? PARAMETERS : HELD_INPUTS;
    bool changed = false;
    for (size_t k = 0; k < n; k++) {
        size_t at = references[k];
        if (at < first || at >= SETTABLE_END) return fail(m, "Only inputs can be set, and parameters before the start.");
        const Settable *variable = &settables[at - PARAMETERS];
        if (!(values[k] >= variable->low && values[k] <= variable->high)) return refuse(m, variable, values[k]);
        changed |= at < DIRECT_INPUTS && m->solver.v[at] != values[k];
        m->solver.v[at] = values[k];
    }
    m->held_stale |= changed;
    m->outputs_stale = true;
    return fmi2OK;
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference references[], size_t n, fmi2Real values[]) {
    Instance *m = c;
    if (m->outputs_stale) {
        if (m->mode < STEPPING) model_initialize(m->solver.v);
        refresh_held(m);
        model_outputs(m->solver.v);
        m->outputs_stale = false;
        int failed = (int)m->solver.v[FAILED_ASSERTION];
        if (failed && m->mode == STEPPING) return fail(m, assertions[failed]);
    }
    for (size_t k = 0; k < n; k++) {
        if (references[k] >= N_VALUES) return fail(m, "There is no such value reference.");
        values[k] = m->solver.v[references[k]];
    }
    return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean no_rollback) {
    Instance *m = c;
    Solver *s = &m->solver;
    if (m->mode != STEPPING) return fail(m, "The FMU is not initialised, or has stopped.");
    if (!(step >= 0 && step < 1e6)) return fail(m, "The step size is negative or out of range.");
    /* A master's times are rounded, and they drift if it adds up its steps. */
    double slack = smaller(step / 1000, 1e-9) + 2 * DBL_EPSILON * fabs(time), end = time + step;
    if (!(fabs(time - m->reached) <= 1e-9 * (1 + s->v[TIME]) + slack))
        return fail(m, "A step must start where the last ended.");
    if (end > m->stop_time + slack) return fail(m, "The step ends after the stop time.");
    refresh_held(m);
    if (!(s->v[STEP_RATE] >= 0 && s->v[STEP_RATE] < HIGHEST_RATE))
        return fail(m, "With these parameters and inputs, the grid needs a solver step below 0.1 ns.");
    integrate(s, time - m->start_time + step, slack);
    m->reached = end;
    m->outputs_stale = true;
    return is_finite(s) ? fmi2OK : fail(m, "The solution diverged: a state is no longer finite.");
}

/* A saved state is a copy of the instance, up to what ties it to its master. */
fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) {
    if (!state) return fail(c, "There is no place to put the state.");
    if (!*state && !(*state = malloc(offsetof(Instance, logger)))) return fail(c, "There is no memory for the state.");
    memcpy(*state, c, offsetof(Instance, logger));
    return fmi2OK;
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
    if (!state) return fail(c, "There is no state to go back to.");
    memcpy(c, state, offsetof(Instance, logger));
    return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
    if (!state) return fmi2OK; /* FMI 2, section 2.1.8: a null pointer is ignored. */
    free(*state);
    *state = NULL;
    return fmi2OK;
}

/* Every variable is a Real, so the other types have only empty requests to answer. */
#define NO_VARIABLES(function, Value)                                                            \
    fmi2Status function(fmi2Component c, const fmi2ValueReference at[], size_t n, Value v[]) {   \
        return n == 0 ? fmi2OK : fail(c, #function ": every variable of this FMU is a Real.");   \
    }
NO_VARIABLES(fmi2GetInteger, fmi2Integer)
NO_VARIABLES(fmi2GetBoolean, fmi2Boolean)
NO_VARIABLES(fmi2GetString, fmi2String)
NO_VARIABLES(fmi2SetInteger, const fmi2Integer)
NO_VARIABLES(fmi2SetBoolean, const fmi2Boolean)
NO_VARIABLES(fmi2SetString, const fmi2String)

/* The standard wants these exported, although the model description says that the FMU cannot do them. */
#define UNSUPPORTED(function, ...) \
    fmi2Status function(fmi2Component c, __VA_ARGS__) { return fail(c, #function " is not supported."); }
UNSUPPORTED(fmi2SerializedFMUstateSize, fmi2FMUstate state, size_t *size)
UNSUPPORTED(fmi2SerializeFMUstate, fmi2FMUstate state, fmi2Byte bytes[], size_t size)
UNSUPPORTED(fmi2DeSerializeFMUstate, const fmi2Byte bytes[], size_t size, fmi2FMUstate *state)
UNSUPPORTED(fmi2GetDirectionalDerivative, const fmi2ValueReference unknowns[], size_t n_unknowns,
            const fmi2ValueReference knowns[], size_t n_knowns, const fmi2Real seed[], fmi2Real result[])
UNSUPPORTED(fmi2SetRealInputDerivatives, const fmi2ValueReference at[], size_t n, const fmi2Integer order[],
            const fmi2Real values[])
UNSUPPORTED(fmi2GetRealOutputDerivatives, const fmi2ValueReference at[], size_t n, const fmi2Integer order[],
            fmi2Real values[])
fmi2Status fmi2CancelStep(fmi2Component c) { return fail(c, "fmi2CancelStep is not supported."); }

/* A step is never left pending or discarded, so there is no status to ask for. */
#define NO_STATUS(function, Value) \
    fmi2Status function(fmi2Component c, const fmi2StatusKind kind, Value *value) { return fmi2Discard; }
NO_STATUS(fmi2GetStatus, fmi2Status)
NO_STATUS(fmi2GetRealStatus, fmi2Real)
NO_STATUS(fmi2GetIntegerStatus, fmi2Integer)
NO_STATUS(fmi2GetBooleanStatus, fmi2Boolean)
NO_STATUS(fmi2GetStringStatus, fmi2String)
