package dev.ballast.armeria.internal.connect;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import java.net.URLEncoder;
import java.util.Base64;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.Chars;

class GetQueryTest {
    @Property(seed = "1", tries = 300)
    void anyMessageComesOutAsItWasSent(@ForAll byte[] message, @ForAll boolean base64) {
        String value = base64
                ? Base64.getUrlEncoder().encodeToString(message) + "&base64=1"
                : URLEncoder.encode(new String(message, ISO_8859_1), ISO_8859_1);

        assertThat(GetQuery.parse("/a.B/C?encoding=proto&message=" + value).content())
                .isEqualTo(message);
    }

    @Property(seed = "2", tries = 500)
    void anyQueryGivesAMessageOrAStatus(@ForAll @Chars({'%', '&', '=', '+', '-', '1', 'f', 'x'}) String noise) {
        ConnectFuzzer.checkQuery("encoding=json&message=" + noise);
    }
}
