/* A user's FMI 2 plant: a source whose voltage sags with its load. It is strict about the order of the calls, and logs
 * only when it is asked to. Its GUID chooses how it misbehaves; in a step, it does so above 500 W.
 *
 * By model exchange it latches its load every 50 µs, and finds the next tick by adding, as OpenModelica does.
 */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2Functions.h"

enum { LOAD, VOLTAGE, CURRENT, STEPS, CAPACITOR, STEP_RATE, COUNT };
enum { INSTANTIATED, INITIALIZING, STEPPING };

typedef struct {
    double value[COUNT], time, next_tick;
    int mode, logs_problems, logs_calls, was_set, is_dead, is_exchange;
    char guid[64];
    fmi2CallbackFunctions host;
} Source;

static int is(Source *s, const char *guid) { return strcmp(s->guid, guid) == 0; }

static fmi2Status say(Source *s, fmi2Status status, const char *text) {
    if (status == fmi2OK ? s->logs_calls : s->logs_problems)
        s->host.logger(is(s, "anonymous") ? s : s->host.componentEnvironment, "source", status, "", text, s->time);
    return status;
}

/* The file tells a test that it is time to interrupt. */
static void hang(void) {
    const char *file = getenv("SOURCE_HANGS");
    if (file) fclose(fopen(file, "w"));
    for (volatile int forever = 1; forever;) {}
}

/* A signal's handler outlives the library, as the state of a runtime that it had loaded would. */
static int was_made(void) { return signal(SIGFPE, SIG_IGN) == SIG_IGN; }

static void settle(Source *s) {
    s->value[VOLTAGE] = 48 - s->value[LOAD] / 1000;
    s->value[CURRENT] = s->value[LOAD] / 50 * s->value[CAPACITOR];
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *host, fmi2Boolean visible, fmi2Boolean logging) {
    if (strcmp(guid, "once") == 0 && was_made()) return NULL;
    Source *s = calloc(1, sizeof(Source));
    strncpy(s->guid, guid, sizeof s->guid - 1);
    memcpy(&s->host, host, sizeof *host);
    s->logs_problems = s->logs_calls = logging;
    s->is_exchange = type == fmi2ModelExchange;
    s->value[CAPACITOR] = 1;
    return s;
}

fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t n, const fmi2String categories[]) {
    Source *s = c;
    if (n == 0) s->logs_problems = s->logs_calls = on;
    for (size_t k = 0; k < n; k++) *(strstr(categories[k], "Status") ? &s->logs_problems : &s->logs_calls) = on;
    return fmi2OK;
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance, fmi2Real start,
                               fmi2Boolean has_stop, fmi2Real stop) { return fmi2OK; }

fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
    ((Source *)c)->mode = INITIALIZING;
    return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    Source *s = c;
    if (is(s, "crashes at the start")) raise(SIGSEGV);
    if (is(s, "hangs at the start")) hang();
    if (is(s, "forgets its input")) s->value[LOAD] = 0;
    if (is(s, "forgets its parameter")) s->value[CAPACITOR] = 1;
    s->mode = STEPPING;
    settle(s);
    return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference at[], size_t n, const fmi2Real v[]) {
    Source *s = c;
    for (size_t k = 0; k < n; k++) {
        if (at[k] == LOAD && s->mode == INSTANTIATED) return say(s, fmi2Error, "An input is set too early.");
        if (at[k] == CAPACITOR && s->mode == STEPPING) return say(s, fmi2Error, "A parameter is set too late.");
        s->value[at[k]] = v[k];
    }
    s->was_set = s->mode == STEPPING;
    return fmi2OK;
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference at[], size_t n, fmi2Real v[]) {
    Source *s = c;
    if (s->is_dead) exit(9);
    if (is(s, "dies at the start")) return s->is_dead = 1, say(s, fmi2Fatal, "The memory is corrupt.");
    if (s->was_set && !s->is_exchange) return say(s, fmi2Error, "A get follows a set.");
    for (size_t k = 0; k < n; k++) v[k] = s->value[at[k]];
    return fmi2OK;
}

fmi2Status fmi2GetInteger(fmi2Component c, const fmi2ValueReference at[], size_t n, fmi2Integer v[]) {
    for (size_t k = 0; k < n; k++) v[k] = 10 * (int)((Source *)c)->value[at[k]];
    return fmi2OK;
}

fmi2Status fmi2SetBoolean(fmi2Component c, const fmi2ValueReference at[], size_t n, const fmi2Boolean v[]) {
    for (size_t k = 0; k < n; k++) ((Source *)c)->value[at[k]] = v[k] ? 400 : 0;
    return fmi2OK;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
    *value = kind == fmi2Terminated;
    return fmi2OK;
}

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
    *value = ((Source *)c)->time;
    return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean no_rollback) {
    Source *s = c;
    say(s, fmi2OK, "fmi2DoStep is called.");
    if (time - s->time > 1e-12 || s->time - time > 1e-12) return say(s, fmi2Error, "A step does not start at %g s.");
    s->time = time + step;
    s->value[STEPS]++;
    s->was_set = 0;
    settle(s);
    if (is(s, "ends after 100 steps") && s->value[STEPS] == 100) return fmi2Discard;
    if (s->value[LOAD] <= 500) return fmi2OK;
    if (is(s, "warns") || is(s, "anonymous")) return say(s, fmi2Warning, "Overload at %g s.");
    if (is(s, "warns without a word")) return fmi2Warning;
    if (is(s, "fails")) return say(s, fmi2Error, "The fuse has blown.");
    if (is(s, "diverges")) s->value[VOLTAGE] = 1e12;
    if (is(s, "prints")) puts("Overload."), fflush(stdout);
    if (is(s, "crashes")) say(s, fmi2Warning, "Smoke."), raise(SIGSEGV);
    if (is(s, "exits")) exit(7);
    if (is(s, "hangs")) hang();
    return fmi2OK;
}

fmi2Status fmi2Terminate(fmi2Component c) {
    if (is(c, "crashes at the end")) raise(SIGSEGV);
    if (is(c, "hangs at the end")) hang();
    return is(c, "fails at the end") ? say(c, fmi2Error, "A file is not written.") : fmi2OK;
}

void fmi2FreeInstance(fmi2Component c) {
    if (((Source *)c)->is_dead) exit(9);
    free(c);
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) {
    *state = memcpy(malloc(sizeof(Source)), c, sizeof(Source));
    return fmi2OK;
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
    memcpy(c, state, sizeof(Source));
    return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
    free(*state);
    return fmi2OK;
}

fmi2Status fmi2SetTime(fmi2Component c, fmi2Real time) {
    ((Source *)c)->time = time;
    return fmi2OK;
}

fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info) {
    Source *s = c;
    if (s->time >= s->next_tick) settle(s), s->next_tick += 50e-6;
    *info = (fmi2EventInfo){.nextEventTimeDefined = fmi2True, .nextEventTime = s->next_tick};
    return fmi2OK;
}

fmi2Status fmi2EnterEventMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2EnterContinuousTimeMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real x[], size_t n) { return fmi2OK; }
fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real x[], size_t n) { return fmi2OK; }
fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real slopes[], size_t n) { return fmi2OK; }
fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean final, fmi2Boolean *event, fmi2Boolean *end) {
    return fmi2OK;
}
