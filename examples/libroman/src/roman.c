#include "roman.h"

#include <string.h>

static const int values[] = {1000, 900, 500, 400, 100, 90, 50, 40, 10, 9, 5, 4, 1};
static const char *const symbols[] = {"M", "CM", "D", "CD", "C", "XC", "L", "XL", "X", "IX", "V", "IV", "I"};

int roman_format(int number, char numeral[ROMAN_SIZE]) {
  if (number < 1 || number > 3999) return -1;
  numeral[0] = '\0';
  for (int i = 0; number > 0; i++) {
    for (; number >= values[i]; number -= values[i]) strcat(numeral, symbols[i]);
  }
  return 0;
}
