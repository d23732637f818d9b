/* The plug-in's tests. Every one of them also fails if GStreamer's leak tracer finds an object at its end. */
#include "support.h"

/* The tracer warns of what is left when a test's process ends, and any warning fails the test.
 * GST_DEBUG=GST_TRACER:7 lists the objects. */
static void assert_tracer_runs(void) {
    GList *tracers = gst_tracing_get_active_tracers();
    fail_unless(tracers, "the leak tracer is not running");
    g_list_free_full(tracers, gst_object_unref);
}

int main(int argc, char **argv) {
    g_setenv("GST_TRACERS", "leaks", TRUE);
    /* The tests' own server is reached directly. */
    g_setenv("GIO_USE_PROXY_RESOLVER", "dummy", TRUE);
    g_unsetenv("http_proxy");
    gst_check_init(&argc, &argv);
    /* The programs that the tests start need neither the tracer nor a sanitizer. */
    g_unsetenv("GST_TRACERS");
    g_unsetenv("LD_PRELOAD");

    Suite *suite = suite_create("nut");
    TCase *tests = tcase_create("all");
    suite_add_tcase(suite, tests);
    tcase_set_timeout(tests, 600);
    tcase_add_checked_fixture(tests, assert_tracer_runs, NULL);
    add_format_tests(tests);
    add_reading_tests(tests);
    add_seeking_tests(tests);
    add_writing_tests(tests);
    add_live_tests(tests);
    add_robustness_tests(tests);
    return gst_check_run_suite(suite, "nut", __FILE__) != 0;
}
