/* Black's formula as the option kernel's benchmark poses it, and a loop at the processor's peak. */
#include <math.h>

void european(long options, long scenarios, const double *restrict spot,
              const double *restrict rate, const double *restrict volatility,
              const double *years, const double *strikes, const double *signs,
              double *restrict out) {
    double log_spot[scenarios];
    for (long s = 0; s < scenarios; s++) log_spot[s] = log(spot[s]);
    for (long i = 0; i < options; i++, out += scenarios) {
        double t = years[i], root = sqrt(t), strike = strikes[i], sign = signs[i];
        double log_strike = log(strike), scale = -sign * M_SQRT1_2;
        for (long s = 0; s < scenarios; s++) {
            double deviation = volatility[s] * root, accrued = rate[s] * t;
            double d1 = (log_spot[s] - log_strike + accrued) / deviation + deviation / 2;
            double cash = strike * exp(-accrued) * erfc(scale * (d1 - deviation));
            out[s] = sign / 2 * (spot[s] * erfc(scale * d1) - cash);
        }
    }
}

/* 2 * WIDTH operations a round, in chains enough to keep every multiplier busy. */
#define WIDTH 96
double peak(long rounds, double a, double b) {
    double x[WIDTH], sum = 0;
    for (int k = 0; k < WIDTH; k++) x[k] = k;
    for (long round = 0; round < rounds; round++)
#pragma GCC unroll 96
        for (int k = 0; k < WIDTH; k++) x[k] = x[k] * a + b;
    for (int k = 0; k < WIDTH; k++) sum += x[k];
    return sum;
}
