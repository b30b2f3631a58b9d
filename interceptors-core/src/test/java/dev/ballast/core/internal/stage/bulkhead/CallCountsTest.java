package dev.ballast.core.internal.stage.bulkhead;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class CallCountsTest {
    @Test
    void aFailedCallIsAnsweredWhileOneThatTimedOutHasOnlyEnded() {
        long fast = 100;
        long slow = 20;
        long failed = 3;
        long timedOut = 1000;
        CallCounts calls = new CallCounts(0, 0, 0, 0, fast, slow, failed, timedOut, 0);

        assertThat(calls.answered()).isEqualTo(123);
        assertThat(calls.ended()).isEqualTo(1123);
    }

    @Test
    void thePeriodBetweenTwoTotalsHasTheDifferenceOfEachCount() {
        CallCounts before = new CallCounts(1, 2, 3, 4, 5, 6, 7, 8, 9);
        CallCounts after = new CallCounts(11, 22, 33, 44, 55, 66, 77, 88, 99);

        assertThat(after.minus(before)).isEqualTo(new CallCounts(10, 20, 30, 40, 50, 60, 70, 80, 90));
    }
}
