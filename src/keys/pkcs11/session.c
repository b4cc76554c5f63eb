#include "keys/pkcs11/session.h"

#define SLOTS_MAX 1024

static bool slot_matches(CK_FUNCTION_LIST *functions, CK_SLOT_ID slot, P11KitUri *uri)
{
    CK_SLOT_ID wanted = p11kit.uri_get_slot_id(uri);
    CK_SLOT_INFO slot_info;
    CK_TOKEN_INFO info;
    return (wanted == (CK_SLOT_ID)-1 || wanted == slot) &&
           functions->C_GetSlotInfo(slot, &slot_info) == CKR_OK &&
           p11kit.uri_match_slot_info(uri, &slot_info) &&
           functions->C_GetTokenInfo(slot, &info) == CKR_OK &&
           (info.flags & CKF_TOKEN_INITIALIZED) && p11kit.uri_match_token_info(uri, &info);
}

static bool list_slots(CK_FUNCTION_LIST *functions, CK_SLOT_ID slots[SLOTS_MAX], CK_ULONG *count,
                       struct fault *fault)
{
    /* A module looks for new slots only in the call that has no list (PKCS#11 2.40 section 5.5). */
    CK_RV result = functions->C_GetSlotList(CK_TRUE, NULL, count);
    *count = SLOTS_MAX;
    if (result == CKR_OK)
        result = functions->C_GetSlotList(CK_TRUE, slots, count);
    if (result == CKR_BUFFER_TOO_SMALL)
        fault_set(fault, FAULT_BUSY, "the PKCS#11 module has over %d tokens", SLOTS_MAX);
    else
        p11kit_check(result, "be found", fault);
    return result == CKR_OK;
}

/* Counts the module's tokens that match, and notes the last one in `found`. */
static size_t search_module(struct module *module, P11KitUri *uri, struct token_session *found,
                            struct fault *fault)
{
    CK_FUNCTION_LIST *functions = module_enter(module, fault);
    if (!functions)
        return 0;
    CK_INFO info;
    CK_SLOT_ID slots[SLOTS_MAX];
    CK_ULONG slot_count = 0;
    bool listed = functions->C_GetInfo(&info) == CKR_OK &&
                  p11kit.uri_match_module_info(uri, &info) &&
                  list_slots(functions, slots, &slot_count, fault);
    size_t matches = 0;
    for (size_t i = 0; listed && i < slot_count; i++) {
        if (slot_matches(functions, slots[i], uri)) {
            *found = (struct token_session){.module = module,
                                            .generation = module_generation(module),
                                            .functions = functions,
                                            .slot = slots[i]};
            matches++;
        }
    }
    module_leave(module);
    return matches;
}

/* With several matches, a PIN could go to a token that it is not meant for. */
static bool find_token(struct token_session *found, const struct module_list *modules,
                       P11KitUri *uri, struct fault *fault)
{
    fault_set(fault, FAULT_BUSY, "no token that matches the URI is present");
    size_t matches = 0;
    for (size_t i = 0; i < modules->count; i++)
        matches += search_module(modules->items[i], uri, found, fault);
    if (matches > 1)
        fault_set(fault, FAULT_BAD_REQUEST,
                  "%zu tokens match the URI; add token= or serial=", matches);
    return matches == 1;
}

static bool try_to_open(struct token_session *session, struct module_list *modules, P11KitUri *uri,
                        struct fault *fault)
{
    struct token_session found = {0};
    if (!find_token(&found, modules, uri, fault))
        return false;
    /* Another key reset the module meanwhile, which may renumber its slots. That is rare. */
    while (!token_session_enter(&found)) {
        if (!find_token(&found, modules, uri, fault))
            return false;
    }
    CK_RV result =
        found.functions->C_OpenSession(found.slot, CKF_SERIAL_SESSION, NULL, NULL, &found.handle);
    if (!p11kit_check(result, "open a session", fault)) {
        token_session_leave(&found);
        return false;
    }
    module_count_sessions(found.module, 1);
    module_list_keep(modules, found.module);
    *session = found;
    return true;
}

bool token_session_open(struct token_session *session, struct module_list *modules, P11KitUri *uri,
                        bool at_once, struct fault *fault)
{
    if (try_to_open(session, modules, uri, fault))
        return true;
    bool was_reset = false;
    for (size_t i = 0; fault->code == FAULT_BUSY && i < modules->count; i++)
        was_reset |= module_reset(modules->items[i], at_once);
    return was_reset && try_to_open(session, modules, uri, fault);
}

bool token_session_enter(struct token_session *session)
{
    if (session->module && module_enter(session->module, &(struct fault){0})) {
        if (module_generation(session->module) == session->generation)
            return true;
        module_leave(session->module);
    }
    session->module = NULL;
    return false;
}

void token_session_leave(struct token_session *session)
{
    module_leave(session->module);
}

void token_session_close(struct token_session *session)
{
    session->functions->C_CloseSession(session->handle);
    module_count_sessions(session->module, -1);
    module_leave(session->module);
    session->module = NULL;
}
