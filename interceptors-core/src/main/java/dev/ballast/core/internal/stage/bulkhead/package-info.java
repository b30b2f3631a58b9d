/** The bulkhead stage, and its queue of permits. */
@NullMarked
package dev.ballast.core.internal.stage.bulkhead;

import org.jspecify.annotations.NullMarked;
