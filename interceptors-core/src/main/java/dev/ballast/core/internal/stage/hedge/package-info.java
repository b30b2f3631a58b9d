/** The hedge stage. */
@NullMarked
package dev.ballast.core.internal.stage.hedge;

import org.jspecify.annotations.NullMarked;
