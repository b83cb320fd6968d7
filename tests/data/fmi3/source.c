/* A user's FMI 3 plant: a source whose voltage sags with its load. It fails above 1 kW, and gives up above 500 W. */
#include <stdlib.h>

#include "fmi3Functions.h"

enum { TIME, LOAD_KW, BUS_MV, CURRENT, INTEGRAL, COUNT };

typedef struct {
    double value[COUNT];
    fmi3LogMessageCallback log;
} Source;

fmi3Instance fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean visible,
                                         fmi3Boolean logging, fmi3Boolean events, fmi3Boolean early,
                                         const fmi3ValueReference required[], size_t n, fmi3InstanceEnvironment host,
                                         fmi3LogMessageCallback log, fmi3IntermediateUpdateCallback update) {
    Source *s = calloc(1, sizeof(Source));
    s->log = log;
    return s;
}

static fmi3Status settle(Source *s) {
    s->value[BUS_MV] = 48000 - 1000 * s->value[LOAD_KW];
    s->value[CURRENT] = 1e6 * s->value[LOAD_KW] / s->value[BUS_MV];
    return fmi3OK;
}

fmi3Status fmi3EnterInitializationMode(fmi3Instance s, fmi3Boolean has_tolerance, fmi3Float64 tolerance,
                                       fmi3Float64 start, fmi3Boolean has_stop, fmi3Float64 stop) { return fmi3OK; }
fmi3Status fmi3ExitInitializationMode(fmi3Instance s) { return settle(s); }
fmi3Status fmi3Terminate(fmi3Instance s) { return fmi3OK; }
void fmi3FreeInstance(fmi3Instance s) { free(s); }

fmi3Status fmi3SetFloat64(fmi3Instance s, const fmi3ValueReference at[], size_t n, const fmi3Float64 v[], size_t n_v) {
    for (size_t k = 0; k < n_v; k++) ((Source *)s)->value[at[k]] = v[k];
    return fmi3OK;
}

fmi3Status fmi3GetFloat64(fmi3Instance s, const fmi3ValueReference at[], size_t n, fmi3Float64 v[], size_t n_v) {
    for (size_t k = 0; k < n_v; k++) v[k] = ((Source *)s)->value[at[k]];
    return fmi3OK;
}

fmi3Status fmi3GetFloat32(fmi3Instance s, const fmi3ValueReference at[], size_t n, fmi3Float32 v[], size_t n_v) {
    for (size_t k = 0; k < n_v; k++) v[k] = (float)((Source *)s)->value[at[k]];
    return fmi3OK;
}

fmi3Status fmi3DoStep(fmi3Instance instance, fmi3Float64 time, fmi3Float64 step, fmi3Boolean no_rollback,
                      fmi3Boolean *event, fmi3Boolean *terminate, fmi3Boolean *early, fmi3Float64 *reached) {
    Source *s = instance;
    *event = *early = false;
    *terminate = s->value[LOAD_KW] > 0.5 && s->value[LOAD_KW] <= 1;
    *reached = s->value[TIME] = time + step;
    s->value[INTEGRAL] += step * s->value[LOAD_KW];
    if (s->value[LOAD_KW] <= 1) return settle(s);
    s->log(NULL, fmi3Error, "logStatusError", "The fuse has blown.");
    return fmi3Error;
}
