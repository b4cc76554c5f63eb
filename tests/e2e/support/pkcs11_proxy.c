/*
 * A PKCS#11 module that passes all to SoftHSM2, and adds what hardware has and that lacks. Files in
 * FOLDER steer it: an Ed25519 signature waits while `stall` exists, and creates `stalled`;
 * `wrong-pins` grows by a byte for each wrong PIN, of which three lock the token; and
 * the module lists as many tokens as `tokens-listed` has bytes.
 */
#include <dlfcn.h>
#include <fcntl.h>
#include <p11-kit/pkcs11.h>
#include <sys/stat.h>
#include <unistd.h>

#ifndef FOLDER
#define FOLDER "."
#define MODULE "libsofthsm2.so"
#endif

static CK_FUNCTION_LIST *real;
static CK_FUNCTION_LIST proxy;

static void append_byte(const char *path)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_APPEND, 0600);
    if (fd < 0 || write(fd, "x", 1) != 1)
        _exit(1);
    close(fd);
}

static CK_RV sign_init(CK_SESSION_HANDLE session, CK_MECHANISM *mechanism, CK_OBJECT_HANDLE key)
{
    while (mechanism->mechanism == CKM_EDDSA && access(FOLDER "/stall", F_OK) == 0) {
        append_byte(FOLDER "/stalled");
        usleep(20000);
    }
    return real->C_SignInit(session, mechanism, key);
}

static CK_RV login(CK_SESSION_HANDLE session, CK_USER_TYPE user, CK_BYTE *pin, CK_ULONG size)
{
    CK_RV result = real->C_Login(session, user, pin, size);
    if (result == CKR_PIN_INCORRECT)
        append_byte(FOLDER "/wrong-pins");
    else if (result == CKR_OK)
        unlink(FOLDER "/wrong-pins");
    return result;
}

static CK_RV get_token_info(CK_SLOT_ID slot, CK_TOKEN_INFO *info)
{
    struct stat wrong;
    CK_RV result = real->C_GetTokenInfo(slot, info);
    if (stat(FOLDER "/wrong-pins", &wrong) == 0 && wrong.st_size >= 2)
        info->flags |= wrong.st_size == 2 ? CKF_USER_PIN_FINAL_TRY : CKF_USER_PIN_LOCKED;
    return result;
}

/* The added slots are none of SoftHSM2's, so they match no URI. */
static CK_RV get_slot_list(CK_BBOOL with_token, CK_SLOT_ID *slots, CK_ULONG *count)
{
    struct stat tokens;
    CK_ULONG room = *count;
    CK_RV result = real->C_GetSlotList(with_token, slots, count);
    if (result != CKR_OK || stat(FOLDER "/tokens-listed", &tokens) != 0)
        return result;
    for (; *count < (CK_ULONG)tokens.st_size; ++*count) {
        if (slots && *count < room)
            slots[*count] = (CK_SLOT_ID)-2 - *count;
    }
    return slots && *count > room ? CKR_BUFFER_TOO_SMALL : CKR_OK;
}

CK_RV C_GetFunctionList(CK_FUNCTION_LIST **functions)
{
    CK_C_GetFunctionList get = (CK_C_GetFunctionList)dlsym(dlopen(MODULE, RTLD_NOW), __func__);
    CK_RV result = get(&real);
    proxy = *real;
    proxy.C_SignInit = sign_init;
    proxy.C_Login = login;
    proxy.C_GetTokenInfo = get_token_info;
    proxy.C_GetSlotList = get_slot_list;
    *functions = &proxy;
    return result;
}
