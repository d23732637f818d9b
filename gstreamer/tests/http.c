/* A web server on the loopback address, with ranges or without. */
#include <gio/gio.h>
#include <stdio.h>

#include "support.h"

static gboolean serves_ranges;
static gint requests;

static gpointer answer(gpointer data) {
    g_autoptr(GSocketConnection) client = data;
    g_autoptr(GDataInputStream) request = g_data_input_stream_new(g_io_stream_get_input_stream(G_IO_STREAM(client)));
    char name[100] = "", *line, *bytes;
    gsize start = 0, len;
    gboolean is_range = FALSE;
    while ((line = g_data_input_stream_read_line(request, NULL, NULL, NULL)) && strlen(line) > 1) {
        sscanf(line, "GET /%99[a-z0-9.-]", name);
        is_range |= serves_ranges && sscanf(line, "Range: bytes=%zu", &start) == 1;
    }
    if (!g_file_get_contents(name, &bytes, &len, NULL)) return NULL;
    g_atomic_int_inc(&requests);
    start = MIN(start, len);
    const char *status =
        is_range ? text("206 Partial Content\r\nContent-Range: bytes %zu-%zu/%zu", start, len - 1, len) : "200 OK";
    const char *head = text("HTTP/1.1 %s\r\n%sContent-Length: %zu\r\nConnection: close\r\n\r\n", status,
                            serves_ranges ? "Accept-Ranges: bytes\r\n" : "", len - start);
    GOutputStream *reply = g_io_stream_get_output_stream(G_IO_STREAM(client));
    if (g_output_stream_write_all(reply, head, strlen(head), NULL, NULL, NULL))
        g_output_stream_write_all(reply, bytes + start, len - start, NULL, NULL, NULL);
    g_free(bytes);
    return NULL;
}

static gpointer accept_clients(gpointer listener) {
    GSocket *socket;
    while ((socket = g_socket_accept(listener, NULL, NULL))) {
        g_thread_unref(g_thread_new("client", answer, g_socket_connection_factory_create_connection(socket)));
        g_object_unref(socket);
    }
    return NULL;
}

const char *serve(const char *file, gboolean with_ranges) {
    GSocket *listener = g_socket_new(G_SOCKET_FAMILY_IPV4, G_SOCKET_TYPE_STREAM, G_SOCKET_PROTOCOL_TCP, NULL);
    fail_unless(g_socket_bind(listener, g_inet_socket_address_new_from_string("127.0.0.1", 0), FALSE, NULL));
    fail_unless(g_socket_listen(listener, NULL));
    serves_ranges = with_ranges;
    g_thread_unref(g_thread_new("server", accept_clients, listener));
    const guint port =
        g_inet_socket_address_get_port(G_INET_SOCKET_ADDRESS(g_socket_get_local_address(listener, NULL)));
    return text("http://127.0.0.1:%u/%s", port, file);
}

guint requests_served(void) {
    return g_atomic_int_get(&requests);
}
