/* Ctrl-C during a call of the kernel. Python's handler only notes the signal until the call
   returns, so this one goes in front of it and tells the kernel to return. */
#define _POSIX_C_SOURCE 200809L
#include <signal.h>
#include <stddef.h>

static volatile sig_atomic_t is_pending, count;

#ifndef _WIN32
static struct sigaction pythons;
static int is_watching;

static void on_signal(int number)
{
    is_pending = 1;
    count = count + 1;
    pythons.sa_handler(number);
}
#endif

int pyanray_is_interrupted(void) { return is_pending; }

/* Only the main thread may start and stop the watch. */
void pyanray_watch_signals(int start)
{
#ifndef _WIN32
    if (start && !is_watching && sigaction(SIGINT, NULL, &pythons) == 0
        && !(pythons.sa_flags & SA_SIGINFO) && pythons.sa_handler != SIG_IGN
        && pythons.sa_handler != SIG_DFL) {
        struct sigaction ours = pythons;
        ours.sa_handler = on_signal;
        is_watching = sigaction(SIGINT, &ours, NULL) == 0;
    } else if (!start && is_watching) {
        sigaction(SIGINT, &pythons, NULL);
        is_watching = 0;
        is_pending = 0;
    }
#endif
}

/* Negative while one is pending. A call is whole if this was the same, and not negative, before
   and after it. */
void pyanray_count_signals(int *answer) { *answer = is_pending ? -1 : count; }
