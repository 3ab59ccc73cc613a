#include <iostream>
#include <psidex/index.hpp>

// search INDEX PATTERN
int main(int argc, char** argv) try {
  if (argc != 3) return 2;
  const psidex::Index index(argv[1]);
  std::cout << index.count(argv[2]) << " matches\n";

  psidex::Reader reader(index);
  for (const psidex::Match& match : index.find(argv[2], {.sorted = true})) {
    const psidex::Line line = reader.line_at(match);
    std::cout << reader.document(match.document).name << ':' << line.number << ':'
              << index.extract(match.document, line.offset, line.length) << '\n';
  }
} catch (const psidex::Error& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
