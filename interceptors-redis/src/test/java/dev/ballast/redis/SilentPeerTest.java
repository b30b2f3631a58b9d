package dev.ballast.redis;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Connections that stay open and never answer, while new ones would. */
@Tag("slow")
class SilentPeerTest extends RedisFixture {
    @Test
    void aSilentConnectionAndThenASilentHandshakeOfYourClientAreGivenUpAndClosed() throws IOException {
        Relay relay = closing(new Relay(redis.start().port));
        Replica replica = strict(connect(Owner.USER, relay.uri()));

        relay.silenceFirst(2);

        awaitCounting(replica);
        until(() -> relay.open.get() == 1);
        assertThat(relay.accepted).hasValue(3);
        replica.close();
        until(() -> relay.open.get() == 0);
    }

    @Test
    void anIdleStoreConnectsAgainAfterARestartWithoutACall() throws IOException {
        Replica replica = strict(connect(Owner.STORE, redis.start().uri()));

        redis.close();
        redis.start();

        until(() -> redis.ask(commands -> commands.info("commandstats")).contains("cmdstat_eval"));
        assertThat(replica.admitted("ada", 5)).isEqualTo(3);
        assertThat(warningsAndNews()).isEmpty();
    }
}
