#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "reckon/client/text/text_table.h"
#include "reckon/client/text/yaml_file.h"
#include "reckon/client/trajectories/trajectory_file.h"

namespace reckon::files {
namespace {

using ::testing::HasSubstr;
using namespace std::string_literals;

TEST(TextTable, ReadsTheSameRowHoweverItWasSaved) {
  for (const std::string& saved :
       {"7 -1.5\n"s,
        "\xef\xbb\xbf"
        "7\t-1.5\r\n\r\n"s,
        "title\ntime,x\n7, -1.5,,\n"s, "# c\n\"7\";\"-1,5\"\r"s, "7\t-1,5 # note"s, "7 \u22121.5"s,
        "\xff\xfe"
        "7\0 \0-\0"
        "1\0.\0"
        "5\0"s}) {
    const TextTable table = ParseTable("t", DecodeText(saved));
    ASSERT_EQ(table.rows.size(), 1) << saved;
    EXPECT_EQ(table.rows[0].size(), 2) << saved;
    EXPECT_EQ(table.rows[0].Numbers(0, 2).value(), (std::vector{7.0, -1.5})) << saved;
  }
}

TEST(TextTable, NamesFileLineAndCause) {
  const TextTable table = ParseTable("a.txt", "1 2\n\n3 nan\n1.40364E+18 5");
  EXPECT_THAT(table.rows[1].Numbers(0, 2).status().ToString(),
              HasSubstr("a.txt:3: field 2 should be a finite number"));
  EXPECT_THAT(table.rows[2].Integer(0).status().ToString(), HasSubstr("all its digits"));
}

TEST(TextTable, KeepsTimesToTheNanosecond) {
  const int64_t timestamp_ns =
      ParseTable("t", "1403636584.763555583").rows[0].SecondsAsNanoseconds(0).value();
  EXPECT_EQ(timestamp_ns, 1403636584763555583);
  EXPECT_EQ(FormatSeconds(timestamp_ns), "1403636584.763555583");
  EXPECT_EQ(FormatSeconds(-5), "-0.000000005");
}

TEST(YamlValue, NamesTheKeyAndItsLine) {
  const YamlValue root = YamlValue::Parse("c.yaml", "%YAML:1.0\ncam0:\n  k: [1, x]\n").value();
  EXPECT_THAT(root["cam0"]["k"].Numbers().status().ToString(),
              HasSubstr("c.yaml:3: cam0.k should hold finite numbers"));
  EXPECT_THAT(root["cam1"]["k"].Numbers().status().ToString(), HasSubstr("cam1.k is missing"));
}

}  // namespace
}  // namespace reckon::files
