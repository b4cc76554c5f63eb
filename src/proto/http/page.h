/* The files in page/, which the build turns into page_files.c. */
#ifndef PROTO_HTTP_PAGE_H
#define PROTO_HTTP_PAGE_H

#include <stddef.h>

struct page_file {
    const unsigned char *data;
    size_t size;
};

extern const struct page_file page_index_html;
extern const struct page_file page_page_css;
extern const struct page_file page_page_js;
extern const struct page_file page_wording_js;
extern const struct page_file page_icon_svg;

#endif
