/* The parts of JSON results that several operations give. Each is charged before it is built. */
#ifndef OPS_RESULT_H
#define OPS_RESULT_H

#include "ops/request.h"

/* Charges what a part of the result will take, in bytes. False with FAULT_BUSY. */
bool result_charge(struct request *request, size_t cost);

/* Starts request.result. This and the rest set the request's fault when they fail. */
bool result_start(struct request *request);
/* Takes the value's reference; NULL, as from a failed constructor, fails. */
bool result_put(struct request *request, const char *name, json_t *value);
bool result_put_number(struct request *request, const char *name, uint64_t number);
bool result_put_headers(struct request *request, const cbind_segment *block);
bool result_put_signatures(struct request *request);
/* What jansson allocates for one header, apart from its strings. */
#define RESULT_HEADER_COST 288

/* These two are not charged. A new reference, or NULL when out of memory. */
json_t *result_headers_json(const cbind_segment *block);
json_t *result_signature_json(const cbind_signature *signature);

/* Adds the document's warnings, and the codec's. */
bool result_put_warnings(struct request *request);
/* Adds one more, after result_put_warnings. */
bool result_add_warning(struct request *request, const char *code, uint64_t line);

/* Makes a place for the segments, which result_list_segments then fills a slice at a time. */
bool result_put_segments(struct request *request);
enum request_progress result_list_segments(struct request *request);

#endif
