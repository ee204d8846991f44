#include <nncs/driver/verify.h>

#include <iostream>

int main() {
  try {
    const nncs::Verification run = nncs::verify("tank.nncs");
    std::cout << run.model.specs[0].name << ' ' << nncs::verdict_name(run.result.verdict()) << '\n';
  } catch (const nncs::InputError& error) {
    std::cerr << error.what() << '\n';
    return 3;
  }
}
