import threading

from threadpoolctl import threadpool_info, threadpool_limits

from sgw.support.threads import one_thread


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_the_users_setting_returns_when_overlapping_fits_end_out_of_order():
    entered, may_leave = threading.Event(), threading.Event()

    def second():
        with one_thread():
            entered.set()
            may_leave.wait()

    with threadpool_limits(2, "blas"):
        thread = threading.Thread(target=second)
        with one_thread():
            assert blas_threads() == {1}
            thread.start()
            entered.wait()
        may_leave.set()
        thread.join()
        assert blas_threads() == {2}
