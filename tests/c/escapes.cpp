// Callbacks that throw, or leave by longjmp, at every point of a short run.
#include <csetjmp>
#include <exception>
#include <stdexcept>
#include <thread>

#include "support.h"

namespace {

enum class Escape { Throw, Jump };

rok_solver *solver;
Escape escape;
int calls_left;
std::jmp_buf outside;

// However deep the stack is, rok_reset must tell a running call from an abandoned one.
int reset_at_depth(int depth) {
  volatile char frame[4096] = {0};
  return (depth == 0 ? rok_reset(solver) : reset_at_depth(depth - 1)) + frame[0];
}

int observe(double, const double *, void *) {
  if (calls_left < 0 || calls_left-- > 0) return 0;
  CHECK(reset_at_depth(0) == ROK_ERR_BUSY && reset_at_depth(40) == ROK_ERR_BUSY);
  if (escape == Escape::Throw) throw std::runtime_error("from a callback");
  std::longjmp(outside, 1);
}

int rhs(double t, const double *y, double *dydt, void *) { return observe(t, y, nullptr) + decay(t, y, dydt, nullptr); }

int product(double t, const double *y, const double *v, double *jv, void *) {
  return observe(t, y, nullptr) + decay(t, v, jv, nullptr);
}

int jacobian(double t, const double *y, double *values, void *) {
  values[0] = -1, values[1] = 0, values[2] = 1000, values[3] = -1000;
  return observe(t, y, nullptr);
}

void check_a_whole_run() {
  double t = 0, y[2] = {1, 0};
  CHECK(rok_integrate(solver, &t, 1, y) == ROK_OK && fabs(y[0] - exp(-1)) < 1e-5);
}

void check_exception(int calls) {
  double t = 0, y[2] = {1, 0};
  escape = Escape::Throw, calls_left = calls;
  int status = rok_integrate(solver, &t, 1, y);
  CHECK(status == ROK_ERR_CALLBACK && strstr(rok_last_error(solver), "threw an exception"));
  CHECK(fabs(y[0] - exp(-t)) < 1e-5 && std::uncaught_exceptions() == 0 && rok_reset(solver) == ROK_OK);
  check_a_whole_run();
}

void jump_out(int calls) {
  static double t, y[2];
  t = 0, y[0] = 1, y[1] = 0;
  escape = Escape::Jump, calls_left = calls;
  if (setjmp(outside) == 0) rok_integrate(solver, &t, 1, y);
  CHECK(calls_left < 0 && t == 0 && y[0] == 1 && rok_integrate(solver, &t, 1, y) == ROK_ERR_BUSY);
}

}  // namespace

int main() {
  for (int path : {ROK_PATH_KRYLOV, ROK_PATH_EXACT}) {
    CHECK(rok_create(2, rhs, nullptr, &solver) == ROK_OK && rok_set_path(solver, path) == ROK_OK);
    CHECK(rok_set_jvp(solver, product) == ROK_OK && rok_set_jacobian_dense(solver, ROK_ROW_MAJOR, jacobian) == ROK_OK);
    CHECK(rok_set_setup(solver, observe) == ROK_OK && rok_set_monitor(solver, observe) == ROK_OK);
    for (int calls = 0; calls < 40; calls++) {
      check_exception(calls);
      jump_out(calls);
      std::thread([] { CHECK(rok_reset(solver) == ROK_ERR_BUSY); }).join();
      CHECK(reset_at_depth(calls) == ROK_OK);
      check_a_whole_run();
    }
    // Valgrind reports a leak if this does not free the solver.
    jump_out(5);
    rok_destroy(solver);
    solver = nullptr;
  }
}
