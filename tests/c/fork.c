/* A solver that has started threads works in a forked child, and in that child's child. */
#define _POSIX_C_SOURCE 200809L
#include <sys/wait.h>
#include <unistd.h>

#include "support.h"

static void check_cells(rok_solver *solver) { CHECK(fabs(decay_cells(solver, 1) - exp(-1)) < 1e-5); }

static void check_children(rok_solver *solver, rok_solver *idle, int generations) {
  int status;
  pid_t child = fork();
  CHECK(child >= 0);
  if (child == 0) {
    alarm(60);
    check_cells(solver);
    if (generations > 1) check_children(solver, idle, generations - 1);
    rok_destroy(solver);
    rok_destroy(idle);
    _exit(0);
  }
  CHECK(waitpid(child, &status, 0) == child && WIFEXITED(status) && WEXITSTATUS(status) == 0);
  check_cells(solver);
}

int main(void) {
  rok_solver *solver = decay_network(), *idle = decay_network();
  CHECK(rok_set_threads(solver, 2) == ROK_OK && rok_set_threads(idle, 3) == ROK_OK);
  check_cells(solver);
  check_cells(idle);
  check_children(solver, idle, 2);
  rok_destroy(solver);
  rok_destroy(idle);
  return 0;
}
