/* The files in page/, which the build turns into assets.c. */
#ifndef PROTO_HTTP_ASSETS_H
#define PROTO_HTTP_ASSETS_H

#include <stddef.h>

struct asset {
    const unsigned char *data;
    size_t size;
};

extern const struct asset asset_index_html;
extern const struct asset asset_page_css;
extern const struct asset asset_view_css;
extern const struct asset asset_page_js;
extern const struct asset asset_check_js;
extern const struct asset asset_view_js;
extern const struct asset asset_wording_js;
extern const struct asset asset_example_txt;
extern const struct asset asset_icon_svg;

#endif
