#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <span>

#include "absl/time/time.h"
#include "reckon/client/recordings/folders/file_names.h"
#include "reckon/client/recordings/folders/frame_times.h"
#include "reckon/client/text/time_unit.h"

namespace reckon::files {
namespace {

// Numbers that are closer than this as times are taken to count frames.
constexpr long double kShortestStepNs = 2e6L;

// These two read a time from the start of `runs`.
using TimeReader = std::optional<long double> (*)(std::span<const DigitRun> runs);

long double Decimal(const std::string& whole, const std::string& fraction) {
  return std::strtold((whole + "." + fraction).c_str(), nullptr);
}

// Such as 2024-05-17_09-30-00.250 or 20240517_093000250, in seconds.
std::optional<long double> ReadDate(std::span<const DigitRun> runs) {
  constexpr size_t kDateDigits = 14;
  std::string digits;
  for (const DigitRun& run : runs) {
    if (!digits.empty() && (run.before.size() > 1 || digits.size() > kDateDigits)) break;
    digits += run.digits;
  }
  absl::Time time;
  if (digits.size() < kDateDigits || !digits.starts_with("20") ||
      !absl::ParseTime("%E4Y%m%d%H%M%S", digits.substr(0, kDateDigits), &time, nullptr))
    return std::nullopt;
  return Decimal(std::to_string(absl::ToUnixSeconds(time)), digits.substr(kDateDigits));
}

// Such as 1403636579763555584, 12.25, or 1403636579_763555584 for seconds and nanoseconds.
std::optional<long double> ReadNumber(std::span<const DigitRun> runs) {
  const bool has_fraction =
      runs.size() > 1 &&
      (runs[1].before == "." || (runs[0].digits.size() == 10 && runs[1].before.size() == 1 &&
                                 runs[1].digits.size() % 3 == 0));
  return Decimal(runs[0].digits, has_fraction ? runs[1].digits : "");
}

bool AreEvenlySpaced(const std::vector<long double>& times) {
  const long double usual = MedianStep(times);
  size_t near = 0;
  for (size_t i = 1; i < times.size(); ++i) {
    const long double step = times[i] - times[i - 1];
    near += step > usual / 2.5L && step < usual * 2.5L ? 1 : 0;
  }
  return 4 * near >= 3 * (times.size() - 1);
}

// Whole numbers with small steps count frames, even if only every tenth was kept.
std::optional<TimeUnit> UnitOfNumbers(const std::vector<long double>& numbers) {
  constexpr double kLongestCountingStep = 2000;
  if (const std::optional<TimeUnit> unit = UnitOfCalendarTimes(numbers)) return unit;
  const bool has_fractions =
      std::ranges::any_of(numbers, [](long double number) { return number != std::floor(number); });
  if ((!has_fractions && MedianStep(numbers) < kLongestCountingStep) || !AreEvenlySpaced(numbers))
    return std::nullopt;
  return GuessTimeUnit(numbers, kLongestFrameStepS);
}

// Empty unless the numbers from the `first` of each name on are times.
std::vector<int64_t> TimesAt(const std::vector<std::vector<DigitRun>>& names, size_t first,
                             TimeReader read) {
  std::vector<long double> numbers;
  for (const std::vector<DigitRun>& runs : names) {
    const std::optional<long double> number =
        first < runs.size() ? read(std::span(runs).subspan(first)) : std::nullopt;
    if (!number || !std::isfinite(*number) || (!numbers.empty() && *number <= numbers.back()))
      return {};
    numbers.push_back(*number);
  }
  const std::optional<TimeUnit> unit = UnitOfNumbers(numbers);
  if (!unit || MedianStep(numbers) * unit->nanoseconds < kShortestStepNs ||
      !unit->ToNanoseconds(numbers.back()))
    return {};
  std::vector<int64_t> timestamps_ns;
  for (const long double number : numbers) timestamps_ns.push_back(*unit->ToNanoseconds(number));
  return timestamps_ns;
}

}  // namespace

std::vector<int64_t> TimesInNames(const std::vector<fs::path>& files) {
  if (files.size() < 2) return {};
  std::vector<std::vector<DigitRun>> names;
  for (const fs::path& file : files) names.push_back(DigitRunsOf(file));
  for (const TimeReader read : {ReadDate, ReadNumber}) {
    for (size_t first = 0; first < names[0].size(); ++first) {
      if (std::vector<int64_t> times = TimesAt(names, first, read); !times.empty()) return times;
    }
  }
  return {};
}

}  // namespace reckon::files
