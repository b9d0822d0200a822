/* Code is never writable, solvers share it, and where it is refused the interpreter gives the answer. */
#define _GNU_SOURCE
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "support.h"

/* The bytes that are executable and belong to no file. */
static unsigned long generated_bytes(void) {
  char line[1024], access[8], name[1024];
  unsigned long start, end, bytes = 0;
  FILE *maps = fopen("/proc/self/maps", "r");
  CHECK(maps);
  while (fgets(line, sizeof line, maps)) {
    int fields = sscanf(line, "%lx-%lx %7s %*s %*s %*s %1023s", &start, &end, access, name);
    CHECK(access[1] != 'w' || access[2] != 'x');
    if (fields == 3 && access[2] == 'x') bytes += end - start;
  }
  fclose(maps);
  return bytes;
}

/* From now on, this process cannot make memory executable. */
static void refuse_executable_memory(void) {
  struct sock_filter rules[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_mprotect, 0, 3),
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[2])),
      BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, PROT_EXEC, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EACCES),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
  };
  struct sock_fprog filter = {sizeof rules / sizeof *rules, rules};
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter)) {
    puts("skipped: this kernel has no filters for system calls");
    exit(SKIPPED);
  }
}

/* Checks the answer, and returns whether machine code gave it. */
static int runs_compiled(rok_solver *solver) {
  int64_t compiled;
  CHECK(fabs(decay_cells(solver, 1) - exp(-1)) < 1e-5);
  CHECK(rok_get_stat(solver, ROK_STAT_COMPILED_FACTORIZATIONS, &compiled) == ROK_OK && rok_reset(solver) == ROK_OK);
  return compiled > 0;
}

int main(void) {
  rok_solver *first = decay_network(), *second = decay_network();
  unsigned long for_one;
  CHECK(rok_set_compilation(first, 0) == ROK_OK && !runs_compiled(first) && generated_bytes() == 0);
  CHECK(rok_set_compilation(first, 1) == ROK_OK);
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) {
    CHECK(!runs_compiled(first) && generated_bytes() == 0);
    puts("skipped: machine code needs AVX2 and FMA");
    return SKIPPED;
  }
  CHECK(runs_compiled(first));
  for_one = generated_bytes();
  CHECK(for_one > 0 && runs_compiled(second) && generated_bytes() == for_one);
  rok_destroy(first);
  CHECK(runs_compiled(second));
  rok_destroy(second);
  CHECK(generated_bytes() == 0);

  refuse_executable_memory();
  first = decay_network();
  CHECK(!runs_compiled(first) && generated_bytes() == 0);
  rok_destroy(first);
  return 0;
}
