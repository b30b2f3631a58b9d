package dev.ballast.examples.demo;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

class TideTest {
    @Test
    @Tag("slow")
    void theLimitFallsWithTheBackendAndRisesAgain() throws Exception {
        List<String> lines = new ArrayList<>();

        Tide.run(new Transcript(lines::add));

        assertThat(String.join("\n", lines))
                .matches(
                        "(?s).*slows down.*limit +[1-7],.*it recovers.*limit +(\\d{2,}|none), served +\\d+, failed +0");
    }
}
