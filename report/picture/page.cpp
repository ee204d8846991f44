#include "report/picture/page.h"

#include <fmt/format.h>

#include "report/picture/report_tables.h"
#include "report_assets.h"

namespace nncs {

std::string html_page(const Model& model, const std::string& body) {
  const std::string page = fmt::format(
      "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
      "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'; "
      "script-src 'unsafe-inline'\">\n<meta name=\"viewport\" content=\"width=device-width, "
      "initial-scale=1\">\n"
      "<title>{} \u2013 nncsc report</title>\n<style>\n{}</style>\n</head>\n<body>\n",
      report_title(model), report_style);
  return page + body +
         fmt::format(
             "<footer>Written by nncsc {}. The verdicts are proved; the pictures illustrate them and are "
             "no part of the proof.</footer>\n<script>\n{}</script>\n</body>\n</html>\n",
             NNCS_VERSION, report_script);
}

}  // namespace nncs
