/* A driver for KPP's C code. It writes every species at every output, from a tight run. */

void Initialize(void);
void INTEGRATE(double start, double end);

int main(void) {
  FILE *table = fopen("table.csv", "w");
  Initialize();
  for (int i = 0; i < NVAR; i++) {
    RTOL[i] = 1e-8;
    ATOL[i] = 1e-6;
  }
  fprintf(table, "time");
  for (int i = 0; i < NSPEC; i++) fprintf(table, ",%s", SPC_NAMES[i]);
  for (double t = TSTART; t <= TEND; t += DT) {
    if (t > TSTART) INTEGRATE(t - DT, t);
    fprintf(table, "\n%.0f", t);
    for (int i = 0; i < NSPEC; i++) fprintf(table, ",%.10e", C[i]);
  }
  return fclose(table);
}
